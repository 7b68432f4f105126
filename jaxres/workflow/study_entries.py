"""What every run's record says of its study, whichever method made the run."""

from jaxres.report.saved_run import Record
from jaxres.study import Study
from jaxres.workflow.folder import FORMAT


def study_entries(study: Study) -> Record:
    later = study.held_out_model
    return {
        "format": FORMAT,
        "study": study.name,
        "description": study.description,
        "notices": list(study.notices),
        "held_out_years": None if later is None else later.system.calendar.years,
        "input_hashes": {str(path): hashed for path, hashed in study.input_hashes.items()},
        "labels": study.problem.labels._asdict(),
    }
