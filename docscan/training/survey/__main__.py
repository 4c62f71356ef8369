"""Fits the survey's network: `python -m docscan.training.survey --help`."""

from docscan.imaging.survey.thumbnail import MODEL
from docscan.training.command import Subject, command
from docscan.training.fit import Pace
from docscan.training.survey import course
from docscan.training.survey.composing.scans import Scans
from docscan.training.survey.network import INPUT_SHAPE, Network

SUBJECT = Subject(
    Network,
    INPUT_SHAPE,
    lambda material, fonts, seed: map(course.lesson, Scans(material, fonts, seed)),
    course.loss,
    course.score,
    checked=100,
    pace=Pace(batch=6, steps_per_lesson=1.2, rate=0.012, pool=9000),
    shipped=MODEL,
)

if __name__ == "__main__":
    command(SUBJECT)()
