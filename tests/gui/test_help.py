import shutil
from importlib import metadata

from PyQt6.QtCore import QUrl

from gui.model import manual
from tests.gui.hands import choose, click, dialog_of, type_in


def test_the_manual_follows_its_own_links_and_no_others(desk):
    choose(desk.window, "Manual")
    dialog = dialog_of(desk.window)
    assert dialog.page.toPlainText().startswith("The console") and dialog.stop.isVisible()
    document = dialog.page.document()
    assert document.documentLayout().blockBoundingRect(document.begin().next()).height() > 300  # a picture
    dialog.follow(QUrl("safety.md#safe-stop"))
    assert dialog.page.textCursor().block().text() == "Safe stop"
    for link in ("https://example.invalid/safety.md", "../pyproject.toml"):
        dialog.follow(QUrl(link))
        assert link in dialog.message.text() and dialog.contents.currentItem().text() == "Safety"
    click(dialog.back)
    assert dialog.contents.currentItem().text() == "The console"
    dialog.follow(QUrl("reference/rig-file.md#controlpump"))
    assert dialog.page.textCursor().block().text() == "[control.pump]"
    type_in(dialog.search, "import-linter")
    assert dialog.page.textCursor().selectedText() == "import-linter"


def test_keys_come_from_the_menus_and_about_gives_versions(desk):
    choose(desk.window, "Keys")
    assert ["F12", "Run", "Safe stop"] in dialog_of(desk.window).table.texts
    choose(desk.window, "About")
    assert ["numpy", metadata.version("numpy")] in dialog_of(desk.window).table.texts


def test_an_installed_copy_finds_its_pages_by_pips_record(desk, tmp_path, monkeypatch):
    share, record = tmp_path / "share" / "doc" / "dewline", tmp_path / "lib" / "dewline-1.dist-info"
    for folder in (share / "docs", record):
        folder.mkdir(parents=True)
    for page in ("README.md", "docs/console.md"):
        (share / page).write_text(f"# {page}", encoding="utf-8")
    (record / "RECORD").write_text("../share/doc/dewline/README.md,,\n", encoding="utf-8")
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: dewline\nVersion: 1\n", encoding="utf-8")
    monkeypatch.syspath_prepend(record.parent)
    monkeypatch.setattr(manual, "_SOURCE", record.parent)
    assert list(manual.read_pages(manual.manual_folder()).values()) == ["# README.md", "# docs/console.md"]
    shutil.rmtree(share)
    choose(desk.window, "Manual")
    assert "without its manual" in dialog_of(desk.window).message.text()
