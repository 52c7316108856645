"""Rewrites an xlsx workbook without the parts that ERPs get wrong, which Excel tolerates and openpyxl does not."""

import io
import zipfile
from xml.etree import ElementTree

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": _MAIN.encode(),
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
_PLAIN_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><numFmts/><fonts><font/></fonts><fills><fill><patternFill/></fill></fills>'
    "<borders><border/></borders><cellXfs/></styleSheet>"
)


def plain_copy(archive: zipfile.ZipFile) -> bytes:
    """Copy a workbook under the usual namespaces, without its properties and with only the number formats as styles."""
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in (name for name in archive.namelist() if not name.startswith("docProps/")):
            content = archive.read(name)
            for strict, usual in _STRICT_NAMES.items():
                content = content.replace(strict, usual)
            target.writestr(name, _number_formats(content) if name == "xl/styles.xml" else content)
    return copy.getvalue()


def _number_formats(styles: bytes) -> bytes:
    own, plain = ElementTree.fromstring(styles), ElementTree.fromstring(_PLAIN_STYLES)
    plain[0].extend(own.findall("{*}numFmts/*"))
    for style in own.findall("{*}cellXfs/*"):
        ElementTree.SubElement(plain[-1], style.tag, numFmtId=style.get("numFmtId", "0"))
    return bytes(ElementTree.tostring(plain))
