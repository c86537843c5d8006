"""Rewrite the generated parts of the reference."""

from docs.tools.reference.pages import FOLDER, PAGES, current_text

for name in PAGES:
    path, text = FOLDER / name, current_text(name)
    if text != path.read_text(encoding="utf-8"):
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Rewrote {name}")
