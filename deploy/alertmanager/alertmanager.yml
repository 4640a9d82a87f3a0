# Critical alerts go to "pager" and warnings to "inbox". Neither reaches anyone until you give it
# a destination below. Until then, and always for "info", alerts show only on Alertmanager's page.

route:
  receiver: inbox
  group_by: [alertname, instance]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: [severity="critical"]
      receiver: pager
      group_wait: 0s
      group_interval: 30s
      repeat_interval: 4h
    - matchers: [severity="info"]
      receiver: nobody
    - matchers: [scope="airspace"] # A caution is over within a minute, so it cannot wait.
      group_wait: 0s
      group_interval: 1m

receivers:
  - name: pager
    #webhook_configs:
    #  - url: https://pager.example.org/airprox
  - name: inbox
    #webhook_configs:
    #  - url: https://chat.example.org/airprox
  - name: nobody

# No airspace alert hides another, because the two may be about different aircraft.
inhibit_rules:
  - source_matchers: [alertname="AirproxNothingWatched"]
    target_matchers: [alertname="AirproxCoveragePoor"]
    equal: [instance]
  - source_matchers: [alertname="AirproxFeedFaulty"]
    target_matchers: [alertname="AirproxFeedSilent"]
    equal: [instance, source]
  - source_matchers: [alertname="AirproxAllFeedsSilent"]
    target_matchers: [alertname="AirproxFeedSilent"]
    equal: [instance]
  - source_matchers: [alertname="AirproxBrokerBacklog"]
    target_matchers: [alertname="AirproxBrokerDown"]
    equal: [instance]
