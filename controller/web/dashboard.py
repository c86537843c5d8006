"""The dashboard's files, and the documents that its pages ask for."""

from fastapi import FastAPI


def mount(app: FastAPI) -> None:
    pass
