// A table to sort and page through. A row that names an event opens its panel.

const PAGE_ROWS = 100;
const COLLATOR = new Intl.Collator("en", { numeric: true });

const EVENT_COLUMN = {
  title: "Event",
  key: "event_id",
  cell: (row) => {
    if (row.event_id == null) return null;
    const event = EVENT_BY_ID.get(row.event_id);
    const name = el(event ? "a.id" : "span.id", { title: row.event_id, href: event && "#" }, row.event_id);
    return [name, simulatedTag(event ?? row)];
  },
};

class Table {
  /** A column has a `title`, the `key` that it sorts by, and optionally `cell(row)`, a CSS `kind` and a `hint`. */
  constructor(node, noun, columns, all) {
    Object.assign(this, { noun, columns, all, page: 0, sorted: all, keeps: () => true });
    this.headings = columns.map((column) =>
      el(`th.${column.kind ?? ""}`, { title: column.hint }, el("button", { onclick: () => this.sortBy(column) }, column.title)),
    );
    this.body = el("tbody");
    this.nothing = el("p.empty", all.length ? `No ${noun} matches.` : `There are no ${noun}s.`);
    this.scroller = el("div.rows", el("table", el("thead", el("tr", this.headings)), this.body), this.nothing);
    this.pager = el("div.pager");
    this.node = fill(node, this.scroller, this.pager);
    this.filter(this.keeps);
  }

  filter(keeps) {
    this.keeps = keeps;
    this.rows = this.sorted.filter(keeps);
    this.turnTo(0);
  }

  /** A second click turns the order round. What is not known comes last either way. */
  sortBy(column, descending = column === this.sortColumn && !this.descending) {
    Object.assign(this, { sortColumn: column, descending });
    const { key } = column;
    const known = this.all.filter((row) => row[key] != null);
    const compare = typeof known[0]?.[key] === "string" ? COLLATOR.compare : (one, other) => one - other;
    known.sort((one, other) => compare(one[key], other[key]) * (descending ? -1 : 1));
    this.sorted = known.concat(this.all.filter((row) => row[key] == null));
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    this.headings[this.columns.indexOf(column)].setAttribute("aria-sort", descending ? "descending" : "ascending");
    this.filter(this.keeps);
  }

  turnTo(page) {
    this.page = page;
    const start = page * PAGE_ROWS;
    this.shown = this.rows.slice(start, start + PAGE_ROWS);
    fill(this.body, this.shown.map((row) => this.line(row)));
    this.nothing.hidden = this.rows.length > 0;
    this.scroller.scrollTop = 0;
    this.markSelected();
    this.drawPager(start);
  }

  line(row) {
    const cells = this.columns.map(({ kind, cell, key }) => el(`td.${kind ?? ""}`, cell ? cell(row) : row[key]));
    const onclick = (click) => {
      click.preventDefault();
      go({ event: row.event_id });
    };
    return EVENT_BY_ID.has(row.event_id) ? el("tr.opens", { onclick }, cells) : el("tr", cells);
  }

  drawPager(start) {
    const last = Math.ceil(this.rows.length / PAGE_ROWS) - 1;
    const turner = (text, label, page) => {
      const node = button(text, label, () => {
        this.turnTo(page);
        if (this.node.getBoundingClientRect().top < 0) this.node.scrollIntoView();
      });
      node.disabled = page === this.page || page < 0 || page > last;
      return node;
    };
    const count = this.rows.length === this.all.length ? "" : `${thousands(this.rows.length)} of `;
    const range = last > 0 && `rows ${thousands(start + 1)}–${thousands(start + this.shown.length)}`;
    fill(
      this.pager,
      el("span.quiet", { role: "status" }, joined([count + counted(this.all.length, this.noun), range])),
      last > 0 && [
        turner("«", "First page", 0),
        turner("‹", "Previous page", this.page - 1),
        turner("›", "Next page", this.page + 1),
        turner("»", "Last page", last),
      ],
    );
  }

  markSelected() {
    this.shown.forEach((row, at) => this.body.rows[at].classList.toggle("selected", row.event_id === this.selectedId));
  }

  /** Mark an event's rows, and bring one into view. */
  select(event) {
    this.selectedId = event?.event_id;
    const isSelected = (row) => row.event_id === this.selectedId;
    const at = this.shown.some(isSelected) ? -1 : this.rows.findIndex(isSelected);
    at < 0 ? this.markSelected() : this.turnTo(Math.floor(at / PAGE_ROWS));
    // Where the page scrolls as a whole, this would carry the reader away from the map.
    if (this.scroller.scrollHeight > this.scroller.clientHeight) {
      this.body.querySelector(".selected")?.scrollIntoView({ block: "nearest" });
    }
  }

  /** The next or the previous event in the table's order. */
  neighbour(step) {
    const ids = [...new Set(this.rows.map((row) => row.event_id))].filter((id) => EVENT_BY_ID.has(id));
    return ids[ids.indexOf(this.selectedId) + step];
  }
}
