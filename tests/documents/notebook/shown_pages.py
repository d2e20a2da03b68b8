"""Reads the HTML that a notebook shows."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.rows, self.text, self.images, self._in_cell = set(), [], "", [], False
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        if tag == "img":
            self.images.append(dict(attributes)["src"])

    def handle_endtag(self, tag):
        self._in_cell = False
        self.text += "\n"

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def row(self, name):
        """The other cells of the last row that starts with this one."""
        return [row[1:] for row in self.rows if row[0] == name][-1]

    def number(self, name, column=0):
        return float(self.row(name)[column].split()[0].replace(",", ""))
