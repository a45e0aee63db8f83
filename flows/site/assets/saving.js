// Files that the browser makes of what is on the screen: CSV, and an Excel workbook of one sheet.
"use strict";

function offerFile(link, name, type, content) {
  link.href = "#";
  link.download = `${view.book.split("/").at(-2)}-${view.version}-${view.table}${name}`;
  link.onclick = () => {
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob(content(), { type }));
  };
}

// The same rules as the published CSV files: every digit, and no cell that a spreadsheet would run.
function csvText(names, rows, dialect) {
  const semicolon = dialect === "semicolon";
  const separator = semicolon ? ";" : ",";
  const cell = (value) => {
    if (typeof value === "number") return semicolon ? String(value).replace(".", ",") : String(value);
    let text = String(value ?? "");
    if (/^[=+\-@\t\r]/.test(text) && !/^[+-]?\d+([.,]\d+)?$/.test(text)) text = `'${text}`;
    return text.includes(separator) || /["\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = [names, ...rows.map((row) => names.map((name) => row[name]))];
  return (semicolon ? "\ufeff" : "") + lines.map((line) => `${line.map(cell).join(separator)}\n`).join("");
}

function crc32(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

// The pieces of a zip file that stores `texts`, by their names, without compression.
function zipped(texts) {
  const numbers = (width, ...values) =>
    Uint8Array.from(values.flatMap((value) => [0, 8, 16, 24].slice(0, width).map((shift) => value >>> shift)));
  const size = (pieces) => pieces.reduce((sum, { length }) => sum + length, 0);
  const FIRST_DAY = 33; // of 1980, where a zip's dates start
  const [files, directory] = [[], []];
  for (const entry of Object.entries(texts)) {
    const [name, bytes] = entry.map((text) => new TextEncoder().encode(text));
    const header = [
      numbers(2, 20, 0, 0, 0, FIRST_DAY),
      numbers(4, crc32(bytes), bytes.length, bytes.length),
      numbers(2, name.length, 0),
    ];
    directory.push(
      numbers(4, 0x02014b50),
      numbers(2, 20),
      ...header,
      numbers(2, 0, 0, 0),
      numbers(4, 0, size(files)),
      name,
    );
    files.push(numbers(4, 0x04034b50), ...header, name, bytes);
  }
  const count = Object.keys(texts).length;
  const end = [
    numbers(4, 0x06054b50),
    numbers(2, 0, 0, count, count),
    numbers(4, size(directory), size(files)),
    numbers(2, 0),
  ];
  return [...files, ...directory, ...end];
}

// A spreadsheet reads _x0041_ as a character's code, and XML holds no control character.
function xmlText(text) {
  const coded = (char) => `_x${char.charCodeAt(0).toString(16).padStart(4, "0")}_`;
  const plain = String(text)
    .slice(0, 32767)
    .replace(/_(?=x[0-9a-f]{4}_)|[\0-\x08\x0b-\x1f\ufffe\uffff]/gi, coded);
  return plain.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
}

function columnName(place) {
  return (place >= 26 ? columnName(Math.floor(place / 26) - 1) : "") + String.fromCharCode(65 + (place % 26));
}

// `lines` hold a [column, value] for each cell. The first `keys` of them stay in view, as do the titles and the header.
function workbook({ titles, header, lines, keys }) {
  const MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
  const OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const PACKAGE = "http://schemas.openxmlformats.org/package/2006";
  const [BOLD, HEADING, FIRST_FORMAT] = [1, 2, 3]; // places in the list of styles
  const formats = distinct((lines[0] ?? []).map(([{ excel }]) => excel).filter(Boolean));
  const text = (at, words, style = 0) =>
    `<c r="${at}" s="${style}" t="inlineStr"><is><t xml:space="preserve">${xmlText(words)}</t></is></c>`;
  const cell = (at, [column, value]) => {
    if (value === null || value === undefined) return "";
    if (typeof value !== "number" || Object.hasOwn(column.words, value)) return text(at, inWords(column, value));
    return `<c r="${at}" s="${column.excel ? FIRST_FORMAT + formats.indexOf(column.excel) : 0}"><v>${value}</v></c>`;
  };
  const top = titles.length + 1;
  const rows = [
    ...titles.map((title, row) => text(`A${row + 1}`, title, row ? 0 : BOLD)),
    header.map((words, place) => text(columnName(place) + top, words, HEADING)).join(""),
    ...lines.map((line, row) => line.map((one, place) => cell(columnName(place) + (top + row + 1), one)).join("")),
  ];
  const widths = header.map((words, place) => {
    const texts = [...words.split(/\s/), "0".repeat(8), ...lines.map((line) => inWords(...line[place]))];
    return Math.min(60, extent(texts.map(({ length }) => length))[1] + 3);
  });
  const width = widths.reduce((sum, one) => sum + one, 0);
  const headerLines = header.map((words, place) =>
    words.split("\n").reduce((sum, { length }) => sum + Math.ceil(length / (widths[place] - 3)), 0),
  );
  const headerHeight = ` ht="${15 * Math.min(20, Math.max(1, ...headerLines))}" customHeight="1"`;
  const relations = (...pairs) =>
    `<Relationships xmlns="${PACKAGE}/relationships">${pairs.map(([kind, to]) => `<Relationship Id="${kind}" Type="${OFFICE}/${kind}" Target="${to}"/>`).join("")}</Relationships>`;
  const type = (name, kind) =>
    `<Override PartName="/xl/${name}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${kind}+xml"/>`;
  const repeated = [keys && `'Table'!$A:$${columnName(keys - 1)}`, `'Table'!$${top}:$${top}`].filter(Boolean);
  return zipped({
    "[Content_Types].xml": `<Types xmlns="${PACKAGE}/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      <Default Extension="xml" ContentType="application/xml"/>${type("workbook", "sheet.main")}${type("sheet", "worksheet")}${type("styles", "styles")}</Types>`,
    "_rels/.rels": relations(["officeDocument", "xl/workbook.xml"]),
    "xl/_rels/workbook.xml.rels": relations(["worksheet", "sheet.xml"], ["styles", "styles.xml"]),
    "xl/workbook.xml": `<workbook xmlns="${MAIN}" xmlns:r="${OFFICE}"><bookViews><workbookView/></bookViews>
      <sheets><sheet name="Table" sheetId="1" r:id="worksheet"/></sheets>
      <definedNames><definedName name="_xlnm.Print_Titles" localSheetId="0">${repeated}</definedName></definedNames></workbook>`,
    "xl/styles.xml": `<styleSheet xmlns="${MAIN}">
      <numFmts>${["General", ...formats].map((code, place) => `<numFmt numFmtId="${164 + place}" formatCode="${xmlText(code)}"/>`).join("")}</numFmts>
      <fonts>${["", "<b/>"].map((bold) => `<font>${bold}<sz val="11"/><name val="Calibri"/></font>`).join("")}</fonts>
      <fills>${["none", "gray125"].map((kind) => `<fill><patternFill patternType="${kind}"/></fill>`).join("")}</fills>
      <borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>
      <cellXfs><xf/><xf fontId="1" applyFont="1"/><xf fontId="1" applyFont="1" applyAlignment="1"><alignment horizontal="right" wrapText="1"/></xf>
      ${formats.map((code, place) => `<xf numFmtId="${165 + place}" applyNumberFormat="1"/>`).join("")}</cellXfs>
      <cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
    "xl/sheet.xml": `<worksheet xmlns="${MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>
      <sheetViews><sheetView workbookViewId="0"><pane xSplit="${keys}" ySplit="${top}" topLeftCell="${columnName(keys)}${top + 1}" state="frozen"/></sheetView></sheetViews>
      <cols>${widths.map((one, place) => `<col min="${place + 1}" max="${place + 1}" width="${one}" customWidth="1"/>`).join("")}</cols>
      <sheetData>${rows.map((cells, row) => `<row r="${row + 1}"${row + 1 === top ? headerHeight : ""}>${cells}</row>`).join("")}</sheetData>
      <pageSetup fitToWidth="${Math.ceil(width / 220)}" fitToHeight="0" orientation="${width > 135 ? "landscape" : "portrait"}"/></worksheet>`,
  });
}

// A file that is made here must not pass for more than it holds. Only a server can filter the whole table.
function offerDownloads({ chosen, rows, grid, isCut }, titles) {
  for (const link of document.querySelectorAll("[data-download]")) {
    const { download: form, dialect } = link.dataset;
    link.hidden = isCut && !view.isLive;
    if (form === "xlsx" && !isCut) {
      offerFile(link, ".xlsx", "application/octet-stream", () => workbook({ titles, ...grid.sheet() }));
    } else if (view.isLive) {
      const filter = Object.entries(chosen).filter(([, value]) => value !== null && value !== undefined);
      const query = new URLSearchParams([...filter, ...(dialect ? [["csv_dialect", dialect]] : [])]);
      Object.assign(link, {
        href: `${view.book}${view.version}/tables/${view.table}.${form}?${query}`,
        onclick: null,
      });
    } else {
      const names = view.columns.map(({ name }) => name);
      offerFile(link, ".csv", "text/csv", () => [csvText(names, rows, dialect)]);
    }
  }
}
