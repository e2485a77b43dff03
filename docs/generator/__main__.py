import sys

from docs.generator.markdown import NoMeaningError
from docs.generator.pages import FOLDER, pages

try:
    written = pages()
except NoMeaningError as error:
    sys.exit(str(error))
for old in FOLDER.glob("*.md"):
    if old.name not in written:
        old.unlink()
for name, text in written.items():
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
print(f"Wrote {len(written)} pages to {FOLDER}")
