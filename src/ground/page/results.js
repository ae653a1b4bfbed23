/* global centimetres, COLOURS, element, extentOf, RoomView, showDates */

/** @type {Record<string, string>} */
const CHANGE_COLOURS = {moved: COLOURS.fence, missing: COLOURS.alarm, new: COLOURS.trail, 'not seen': COLOURS.dim};

/**
 * Returns where each photo and label is drawn, with the id of its part of the page.
 * @param {RoomView} view
 * @param {RoundDrawing} round
 */
function drawRound(view, {photos, labels}) {
  /** @type {{pixel: number[], id: string}[]} */
  const spots = [];
  for (const {position, from} of labels) {
    if (from) view.line([from, position].map(p => view.at(centimetres(p))), COLOURS.fence, 2, [3, 4]);
  }
  photos.forEach(({position, direction}, i) => {
    const ahead = position.map((value, axis) => value + 0.4 * direction[axis]);
    view.line([position, ahead].map(p => view.at(centimetres(p))), COLOURS.trail, 2);
    spots.push({pixel: view.badge(centimetres(position), `P${i + 1}`, COLOURS.trail, '#000'), id: `photo-${i + 1}`});
  });
  labels.forEach(({position, kind}, i) => {
    if (element(`label-${i + 1}`).hidden) return;
    const colour = CHANGE_COLOURS[kind] || COLOURS.seen;
    spots.push({pixel: view.badge(centimetres(position), `${i + 1}`, colour, '#000'), id: `label-${i + 1}`});
  });
  return spots;
}

function showResults() {
  /** @type {RoundDrawing} */
  const round = JSON.parse(element('data').textContent || '');
  const places = [...round.photos, ...round.labels].map(thing => centimetres(thing.position));
  const extent = extentOf(round.scene, places);
  // The second view looks at the labels along the axis in which they are spread least.
  const spread = (/** @type {number} */ axis) =>
    Math.max(...round.labels.map(l => l.position[axis])) - Math.min(...round.labels.map(l => l.position[axis]));
  const across = spread(1) > spread(0) ? 1 : 0;
  element('side-panel').children[0].textContent = `From the side, m: ${'xy'[across]} and z`;
  const draw = () => {
    for (const view of [new RoomView('above', 1, extent), new RoomView('side', 2, extent, across)]) {
      view.drawBackground(round.scene, null, true);
      const spots = drawRound(view, round);
      view.pen.canvas.onclick = ({offsetX, offsetY}) => {
        const spot = spots.find(({pixel}) => Math.hypot(pixel[0] - offsetX, pixel[1] - offsetY) < 14);
        if (spot) location.hash = spot.id;
      };
    }
  };
  const search = /** @type {HTMLInputElement} */ (element('search'));
  search.oninput = () => {
    const parts = /** @type {HTMLElement[]} */ (Array.from(document.querySelectorAll('.found-by-search')));
    for (const part of parts) {
      const words = Array.from(part.querySelectorAll('.text, .tag'), word => word.textContent).join('\n');
      part.hidden = !words.toLowerCase().includes(search.value.trim().toLowerCase());
    }
    element('matches').textContent = search.value ? `${parts.filter(part => !part.hidden).length} found` : '';
    draw();
  };
  showDates();
  addEventListener('resize', draw);
  draw();
}

showResults();
