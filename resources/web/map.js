// Turns the page's picture into a Leaflet map. Names are only ever set as text, never as HTML.
"use strict";

(() => {
  const PATIENCE_MS = 6000;
  const TILE_PIXELS = 256;
  const STEPS_PER_DEGREE = 1e6;
  const byId = (id) => document.getElementById(id);
  const settings = JSON.parse(byId("settings").textContent);
  const { words, zooms } = settings;
  const cells = siteampCells(settings);
  const latLngBounds = ([west, south, east, north]) => L.latLngBounds([south, west], [north, east]);

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  function showProblem(name, isThere = true) {
    byId(name)?.remove();
    const line = Object.assign(element("p", "problem", words[name]), { id: name });
    if (isThere) byId("problems").append(line);
  }

  function loadLibraryFile({ url, integrity }) {
    return new Promise((onload, onerror) => {
      const isStyle = url.endsWith(".css");
      const tag = document.createElement(isStyle ? "link" : "script");
      Object.assign(tag, { onload, onerror }, integrity && { integrity, crossOrigin: "anonymous" });
      Object.assign(tag, isStyle ? { rel: "stylesheet", href: url } : { src: url });
      document.head.prepend(tag);
    });
  }

  function addBaseMap(map, { url, min_zoom, max_zoom, credit_html }) {
    let hasLoaded = false;
    const options = { minNativeZoom: min_zoom, maxNativeZoom: max_zoom, maxZoom: zooms.most };
    L.tileLayer(url, { ...options, className: "base-map", attribution: credit_html })
      .on("tileload", () => (hasLoaded = true))
      // A tile here and there is missing at sea, which is no fault.
      .on("load", () => showProblem("no_base_map", !hasLoaded))
      .addTo(map);
  }

  // Each pixel has the colour of the cell under its centre, as in the ready tiles.
  async function drawCells(map, canvas, { x, y, z }) {
    const centres = Array.from({ length: TILE_PIXELS }, (_, pixel) => pixel + 0.5);
    const classes = await cells.classesOn(
      centres.map((pixel) => map.unproject([x * TILE_PIXELS + pixel, 0], z).lng),
      centres.map((pixel) => map.unproject([0, y * TILE_PIXELS + pixel], z).lat),
    );
    const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
    const palette = [[0, 0, 0, 0], ...settings.classes.map((c) => [...channels(c.colour), 255])];
    const colours = new Uint32Array(Uint8Array.from(palette.flat()).buffer);
    const pixels = Uint32Array.from(classes, (number) => colours[number]);
    const image = new ImageData(new Uint8ClampedArray(pixels.buffer), TILE_PIXELS);
    canvas.getContext("2d").putImageData(image, 0, 0);
  }

  async function drawReadyTile(canvas, name) {
    const image = new Image();
    await new Promise((onload, onerror) => {
      Object.assign(image, { onload, onerror, src: `siteamp/tile_${name}.png?${settings.edition}` });
    });
    canvas.getContext("2d").drawImage(image, 0, 0);
  }

  function addClasses(map) {
    const readyTiles = new Set(settings.tiles);
    const draw = async (canvas, place) => {
      const name = `${place.z}_${place.x}_${place.y}`;
      if (place.z >= zooms.first_drawn) await drawCells(map, canvas, place);
      else if (readyTiles.has(name)) await drawReadyTile(canvas, name);
    };
    const Classes = L.GridLayer.extend({
      createTile(place, done) {
        const canvas = document.createElement("canvas");
        canvas.width = canvas.height = TILE_PIXELS;
        draw(canvas, place)
          .catch(() => showProblem("no_cells"))
          .then(() => done(null, canvas));
        return canvas;
      },
    });
    const bounds = latLngBounds(settings.lattice.bounds);
    const options = { bounds, noWrap: true, className: "classes", zIndex: 2 };
    return new Classes({ ...options, updateWhenZooming: false }).addTo(map);
  }

  function unpackRing(steps) {
    let [east, north] = [0, 0];
    return Array.from({ length: steps.length / 2 }, (_, n) => {
      east += steps[2 * n];
      north += steps[2 * n + 1];
      return [north / STEPS_PER_DEGREE, east / STEPS_PER_DEGREE];
    });
  }

  async function addAreas(map) {
    const packed = settings.has_areas ? await cells.loadData("areas") : [];
    const areas = packed.map((area) => ({ ...area, rings: area.rings.map(unpackRing) }));
    const style = { color: "#333", weight: 1, opacity: 0.7, interactive: false };
    L.polyline(areas.flatMap((area) => area.rings), style).addTo(map);
    const list = byId("areas");
    areas.forEach((area, number) => list.add(new Option(area.name, number)));
    list.hidden = areas.length < 2;
    list.onchange = () => {
      map.closePopup().fitBounds(latLngBounds(areas[list.value]?.view ?? settings.view));
      byId("map").scrollIntoView({ block: "nearest" });
    };
    return areas;
  }

  function holds({ rings }, { lat, lng }) {
    let isInside = false;
    for (const ring of rings) {
      for (let n = 1; n < ring.length; n++) {
        const [a, b] = [ring[n - 1], ring[n]];
        if (a[0] > lat === b[0] > lat) continue;
        if (lng < a[1] + ((lat - a[0]) / (b[0] - a[0])) * (b[1] - a[1])) isInside = !isInside;
      }
    }
    return isInside;
  }

  function addSource(map) {
    const style = { color: "#000", interactive: false };
    for (const line of settings.source) {
      const dot = { ...style, radius: 6, fillColor: "#fff", fillOpacity: 1 };
      const dashes = { ...style, weight: 2, dashArray: "6 4" };
      (line.length > 1 ? L.polyline(line, dashes) : L.circleMarker(line[0], dot)).addTo(map);
    }
  }

  function cellLines(cell) {
    if (!cell) return [element("p", "value", words.no_data), element("p", "", words.not_safe)];
    const { label, meaning, colour } = settings.classes[cell.number - 1];
    const fill = element("i", "");
    fill.style.background = colour;
    const { name, reference } = settings.quantity;
    const row = (key, ...parts) => [element("dt", "", words[key]), element("dd", key, ...parts)];
    const rows = [
      ...row("range", cells.rangeText(cell)),
      ...row("class", element("span", "swatch", fill), label, element("p", "", meaning)),
      ...(reference ? row("reference", reference) : []),
    ];
    return [
      element("p", "", name),
      element("p", "value", cells.valueText(cell)),
      element("dl", "", ...rows),
      element("p", "merged", cells.isMerged(cell) ? words.merged : ""),
    ];
  }

  function answerClicks(map, areas) {
    let latest;
    async function answer(point) {
      // At the centre of the pixel, since that is where its colour was taken.
      const place = map.layerPointToLatLng(point.floor().add([0.5, 0.5]));
      latest = place;
      const lines = await cells
        .cellAt(place.lng, place.lat)
        .then(cellLines, () => [element("p", "problem", words.no_cells)]);
      const name = (await areas).find((area) => holds(area, place))?.name ?? "";
      if (latest !== place) return;
      const reading = element("div", "reading", element("p", "place", name), ...lines);
      const maxWidth = Math.min(300, map.getSize().x - 110);
      const options = { minWidth: 180, maxWidth, autoPanPaddingTopLeft: [52, 36] };
      map.openPopup(reading, place, options);
    }
    map.on("click", ({ originalEvent: { clientX, clientY } }) => {
      // The browser paints the map on whole pixels, though its box may start between two.
      const { left, top } = byId("map").getBoundingClientRect();
      const pixel = [clientX - Math.round(left), clientY - Math.round(top)];
      answer(map.containerPointToLayerPoint(pixel));
    });
    map.on("keydown", ({ originalEvent: { key, target } }) => {
      const centre = map.containerPointToLayerPoint(map.getSize().divideBy(2));
      if (key === "Enter" && target === byId("map")) answer(centre);
    });
  }

  // The address ends in #zoom/latitude/longitude, so that a view can be bookmarked or sent.
  function followAddress(map) {
    const show = () => {
      const [zoom, ...centre] = location.hash.slice(1).split("/").map(parseFloat);
      if (centre.length === 2 && [zoom, ...centre].every(Number.isFinite)) {
        map.setView(centre, zoom, { animate: false });
      } else map.fitBounds(latLngBounds(settings.view), { animate: false });
    };
    show();
    window.addEventListener("hashchange", show);
    map.on("moveend", () => {
      const { lat, lng } = map.getCenter();
      history.replaceState(null, "", `#${map.getZoom()}/${lat.toFixed(5)}/${lng.toFixed(5)}`);
    });
  }

  function start() {
    document.body.classList.add("interactive");
    const limits = { minZoom: zooms.least, maxZoom: zooms.most };
    const looks = { zoomControl: false, preferCanvas: true, fadeAnimation: false };
    const map = L.map("map", { ...limits, ...looks });
    L.control.zoom({ zoomInTitle: words.zoom_in, zoomOutTitle: words.zoom_out }).addTo(map);
    L.control.scale({ imperial: false, position: "topright" }).addTo(map);
    map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
    byId("no-library").hidden = true;
    followAddress(map);
    new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
    if (settings.base_map) addBaseMap(map, settings.base_map);
    const classes = addClasses(map);
    const areas = addAreas(map).catch(() => showProblem("no_cells") ?? []);
    areas.then(() => addSource(map));
    answerClicks(map, areas);
    const slider = byId("opacity");
    slider.oninput = () => document.body.style.setProperty("--opacity", slider.value / 100);
    slider.oninput();
    // For a site's own scripts, such as one that adds its shelters.
    window.siteamp = { map, classes, cellAt: cells.cellAt };
  }

  function keepPicture() {
    document.body.classList.remove("interactive");
    byId("no-library").hidden = false;
  }

  // A closed network may never answer, so the page does not wait for it to fail.
  const timer = setTimeout(keepPicture, PATIENCE_MS);
  const canUnpack = "DecompressionStream" in window;
  Promise.all(settings.library.map(loadLibraryFile))
    .then(canUnpack ? start : keepPicture)
    .catch(keepPicture)
    .finally(() => clearTimeout(timer));
})();
