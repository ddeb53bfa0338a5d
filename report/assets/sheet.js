// The switching sheet, with its warnings marked.

/** The lines under a step that begin with "!". */
const SHEET_WARNING = /((?:^ +! .*\n)+)/gm;

function showSheet() {
  // Splitting at a group puts the warnings at the odd places.
  const parts = content.sheet.text.split(SHEET_WARNING);
  const marked = parts.map((part, index) =>
    index % 2 ? html("b", { class: "alarm" }, part) : part,
  );
  reveal("switching");
  byId("sheet").append(...marked);
  byId("sheet-note").hidden = !content.sheet.cut;
}
