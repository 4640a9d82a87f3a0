"""`airprox-replay report`: the safety report and its tables."""

from replay.commands.events import AirspaceOption, OutOption
from replay.commands.reading import Inputs, reads_recordings


@reads_recordings
def report(inputs: Inputs, out: OutOption, airspace: AirspaceOption = None) -> None:
    """Write report.html, with its tables beside it as CSV and GeoJSON."""
    from replay.analysis.area import Area
    from replay.analysis.event_files import write_event_files
    from replay.analysis.files import results_folder
    from replay.analysis.monitoring import monitor_recording
    from replay.analysis.report.conclusions import findings
    from replay.analysis.report.evidence import Evidence
    from replay.analysis.report.page import render_page
    from replay.analysis.report.side_files import write_side_files
    from replay.analysis.rules import Rules
    from replay.analysis.study import study_events
    from replay.progress import progress_bar

    recording, settings = inputs.open()
    rules = Rules(settings, Area.read(airspace))
    with results_folder(out) as folder:
        monitoring = monitor_recording(recording, rules)
        study = study_events(recording, rules)
        evidence = Evidence(study, monitoring, inputs.paths, recording.formats, recording.notes)
        with progress_bar("Drawing the report") as progress:
            write_event_files(study, folder)
            write_side_files(evidence, folder)
            found = findings(evidence)
            folder.write("report.html", render_page(evidence, found, folder.names, progress))
    print(*(finding.headline for finding in found), sep="\n")
    print(f"\nWrote {out / 'report.html'}, with its tables beside it")
