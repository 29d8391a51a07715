// Lists what a reader would find wrong with a report, as the browser has laid it out.

const SMALLEST_TYPE = 9; // pixels

function faults(page) {
  page.querySelectorAll("details").forEach((details) => (details.open = true));
  const box = (element) => element.getBoundingClientRect();
  const shown = (selector, root = page) =>
    [...root.querySelectorAll(selector)].filter((element) => box(element).width > 0);
  const inside = (a, b) =>
    a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  const style = (element) => page.defaultView.getComputedStyle(element);
  const name = (element) => element.textContent.trim().replace(/\s+/g, " ");
  const found = [];
  const apart = (elements) =>
    elements.forEach((one, index) => {
      for (const other of elements.slice(0, index)) {
        if (overlap(box(one), box(other))) found.push(`${name(one)} overlaps ${name(other)}`);
      }
    });

  const root = page.documentElement;
  if (root.scrollWidth > root.clientWidth) found.push("the page scrolls sideways");
  // Only warnings may come before the findings.
  const [first] = shown(".warnings:has(+ .findings), .findings");
  if (!first || box(first).top > root.clientHeight / 3) {
    found.push("the findings are not at the top");
  }

  for (const figure of shown("figure")) {
    if (shown("svg, .bars", figure).length !== 1) found.push(`no single drawing: ${name(figure)}`);
  }
  for (const svg of shown("svg")) {
    const scale = box(svg).width / svg.viewBox.baseVal.width;
    for (const text of shown("text", svg)) {
      const frame = text.parentNode.closest("g")?.querySelector("rect") ?? svg;
      if (!inside(box(text), box(frame))) found.push(`${name(text)} does not fit`);
      const size = parseFloat(style(text).fontSize) * scale;
      if (size < SMALLEST_TYPE) found.push(`${name(text)} is too small`);
    }
    apart(shown(svg.closest(".network") ? "g" : "text", svg));
  }

  for (const table of shown("table")) {
    const rows = [...table.rows].slice(1, 40);
    for (let column = 1; column < table.rows[0].cells.length; column++) {
      const cells = rows.map((row) => row.cells[column]).filter((cell) => /\d/.test(name(cell)));
      if (!cells.every((cell) => /^-?[\d,.]+$/.test(name(cell)))) continue;
      const points = cells.map((cell) => {
        const whole = page.createRange();
        whole.setStart(cell.firstChild, 0);
        whole.setEnd(cell.firstChild, name(cell).split(".")[0].length);
        return box(whole).right;
      });
      if (Math.max(...points) - Math.min(...points) > 2) {
        found.push(`the column ${name(table.rows[0].cells[column])} is not aligned`);
      }
    }
  }
  return [...new Set(found)];
}
