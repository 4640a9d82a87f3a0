# Critical alerts go to "pager" and the rest to "inbox". Neither reaches anyone until you give it
# a destination below; until then alerts show only on Alertmanager's own page.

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

receivers:
  - name: pager
    #webhook_configs:
    #  - url: https://pager.example.org/airprox
  - name: inbox
    #webhook_configs:
    #  - url: https://chat.example.org/airprox

inhibit_rules:
  - source_matchers: [alertname="AirproxAllFeedsSilent"]
    target_matchers: [alertname="AirproxFeedSilent"]
    equal: [instance]
  - source_matchers: [alertname="AirproxBrokerBacklog"]
    target_matchers: [alertname="AirproxBrokerDown"]
    equal: [instance]
