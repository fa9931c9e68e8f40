// The raster's own cells: which one lies under a place, what it holds, and how that is worded.
"use strict";

function siteampCells(settings) {
  const MOST_BLOCKS_KEPT = 200;
  const Z_90 = 1.645;
  const side = settings.block_cells;
  const { quantity, lattice } = settings;
  const blockNames = new Set(settings.blocks);
  const blocks = new Map();
  const arrived = new Map();
  const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const nodes = new Float64Array(bytesOf(lattice.nodes).buffer);

  window.siteampData = (edition, name, content) => {
    if (edition === settings.edition) arrived.set(name, content);
  };

  // Fails for a file that is missing, or that is left from another run.
  function loadData(name) {
    return new Promise((resolve, reject) => {
      const script = document.createElement("script");
      script.onload = script.onerror = () => {
        script.remove();
        if (arrived.has(name)) resolve(arrived.get(name));
        else reject(new Error(name));
        arrived.delete(name);
      };
      script.src = `siteamp/${name}.js?${settings.edition}`;
      document.head.append(script);
    });
  }

  async function unpack(base64) {
    const packed = new Blob([bytesOf(base64)]).stream();
    const response = new Response(packed.pipeThrough(new DecompressionStream("deflate")));
    return new Uint8Array(await response.arrayBuffer());
  }

  // The bytes of a block, which start with its classes; null if it has no data.
  function block(name) {
    if (!blockNames.has(name)) return null;
    if (!blocks.has(name)) {
      if (blocks.size >= MOST_BLOCKS_KEPT) blocks.delete(blocks.keys().next().value);
      blocks.set(name, loadData(`cells_${name}`).then(unpack));
      blocks.get(name).catch(() => blocks.delete(name));
    }
    return blocks.get(name);
  }

  // Lagrange's weights on the four nearest nodes, as in science/spatial/lattice.py.
  function stencil(degrees, low, high) {
    const place = ((degrees - low) / (high - low)) * (lattice.count - 1);
    if (!(degrees >= low && degrees <= high)) return null;
    const first = Math.min(Math.max(Math.floor(place) - 1, 0), lattice.count - 4);
    const [a, b, c, d] = [0, 1, 2, 3].map((node) => place - first - node);
    const weights = [(-b * c * d) / 6, (a * c * d) / 2, (-a * b * d) / 2, (a * b * c) / 6];
    return { first, weights };
  }

  function weighed({ first, weights }, values, start, stride) {
    let sum = 0;
    for (let n = 0; n < 4; n++) sum += weights[n] * values[start + (first + n) * stride];
    return sum;
  }

  // Calls visit(index of the point, block's name, index in the block), latitude by latitude.
  function eachCell(longitudes, latitudes, visit) {
    const [west, south, east, north] = lattice.bounds;
    const { count } = lattice;
    const stencils = longitudes.map((longitude) => stencil(longitude, west, east));
    const line = new Float64Array(2 * count);
    latitudes.forEach((latitude, y) => {
      const up = stencil(latitude, south, north);
      if (!up) return;
      for (let n = 0; n < count; n++) {
        line[n] = weighed(up, nodes, n, count);
        line[count + n] = weighed(up, nodes, count * count + n, count);
      }
      stencils.forEach((across, x) => {
        if (!across) return;
        const column = Math.floor(weighed(across, line, 0, 1));
        const row = Math.floor(weighed(across, line, count, 1));
        const name = `${Math.floor(row / side)}_${Math.floor(column / side)}`;
        visit(y * longitudes.length + x, name, (row % side) * side + (column % side));
      });
    });
  }

  // A class for each crossing of these lines, or 0.
  async function classesOn(longitudes, latitudes) {
    const wanted = new Map();
    eachCell(longitudes, latitudes, (point, name, cell) => {
      if (!wanted.has(name)) wanted.set(name, []);
      wanted.get(name).push(point, cell);
    });
    const classes = new Uint8Array(longitudes.length * latitudes.length);
    const fill = async ([name, pairs]) => {
      const bytes = await block(name);
      for (let n = 0; bytes && n < pairs.length; n += 2) classes[pairs[n]] = bytes[pairs[n + 1]];
    };
    await Promise.all([...wanted].map(fill));
    return classes;
  }

  // The class, value and sigma of the cell under a place; null where there is no data.
  async function cellAt(longitude, latitude) {
    let name, cell;
    eachCell([longitude], [latitude], (_, ...found) => ([name, cell] = found));
    const bytes = await block(name);
    if (!bytes || !bytes[cell]) return null;
    let rank = 0;
    for (let n = 0; n < cell; n++) if (bytes[n]) rank++;
    const count = (bytes.length - side * side) / (quantity.has_sigma ? 8 : 4);
    const float = (plane) => {
      const four = [0, 1, 2, 3].map((n) => bytes[side * side + (plane + n) * count + rank]);
      return new DataView(Uint8Array.from(four).buffer).getFloat32(0, true);
    };
    return { number: bytes[cell], value: float(0), sigma: quantity.has_sigma ? float(4) : NaN };
  }

  function classOf(value) {
    return 1 + settings.breaks.filter((limit) => Math.fround(limit) <= Math.fround(value)).length;
  }

  // JMA rounds an intensity to two decimals, and then drops the second.
  function rounded(value) {
    if (!quantity.is_intensity) return withDigits(value, 3);
    const hundredths = Math.floor(Math.abs(value) * 100 + 0.5001);
    return ((Math.sign(value) * Math.floor(hundredths / 10)) / 10 + 0).toFixed(1);
  }

  function withDigits(value, digits) {
    return Math.abs(value) >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
  }

  // With more digits where rounding would seem to put it in another class.
  function valueText({ value, number }) {
    let text = rounded(value);
    const fits = () => [number, classOf(value)].includes(classOf(Number(text)));
    for (let digits = 3; digits <= 9 && !fits(); digits++) {
      text = withDigits(value, digits);
    }
    return quantity.pattern.replace("{value}", text);
  }

  // Whether a zone gives it another class. Zones of intensity go by the rounded value.
  function isMerged({ value, number }) {
    return ![value, Number(rounded(value))].map(classOf).includes(number);
  }

  function rangeText({ value, sigma }) {
    if (!(sigma >= 0)) return settings.words.unknown;
    const ends = [-Z_90 * sigma, Z_90 * sigma];
    const [low, high] = ends.map((end) => (quantity.is_log10 ? value * 10 ** end : value + end));
    const between = settings.words.between.replace("{low}", rounded(low));
    return quantity.pattern.replace("{value}", between.replace("{high}", rounded(high)));
  }

  return { loadData, classesOn, cellAt, isMerged, valueText, rangeText };
}
