/* global centimetres, COLOURS, element, field */
/* exported Sketch */

const REACH_PX = 20;
const NUDGE_M = 0.05;
const ROOM_HEIGHT_M = 2.4;

/** Draws the editor's draft on the room's two views, and edits it by the pointer and the arrow keys. */
class Sketch {
  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    /** @type {RoomView[]} */
    this.views = [];
    /** @type {{view: RoomView, pixel: number[], item: Item, points: Value[][]}[]} */
    this.handles = [];
    /** @type {{points: Value[][], from: number[][], start: number[], isRemembered: boolean} | null} */
    this.drag = null;
    ['above', 'side'].forEach((id, i) => {
      const canvas = element(id);
      canvas.addEventListener('pointerdown', event => editor.isShown() && this.press(this.views[i], event));
      canvas.addEventListener('pointermove', event => this.move(this.views[i], event));
      for (const name of ['pointerup', 'pointercancel']) canvas.addEventListener(name, () => this.release());
      canvas.addEventListener('keydown', event => editor.isShown() && this.nudge(this.views[i], event));
    });
  }

  /**
   * @param {RoomView} view
   * @param {PointerEvent} event
   */
  press(view, {offsetX, offsetY, pointerId, button}) {
    const {editor} = this;
    if (!editor.draft || !view || button !== 0) return;
    view.pen.canvas.setPointerCapture(pointerId);
    const start = view.placeAt([offsetX, offsetY], editor.usualPlace());
    const distance = (/** @type {{pixel: number[]}} */ {pixel}) => Math.hypot(pixel[0] - offsetX, pixel[1] - offsetY);
    const [handle] = this.handles.filter(each => each.view.up === view.up && distance(each) < REACH_PX)
      .sort((a, b) => distance(a) - distance(b));
    const tool = /** @type {Item['kind'] | 'select'} */ (field('tool').value);
    /** @type {Value[][]} */
    let points = handle ? handle.points : [];
    if (tool === 'select') {
      editor.select(handle ? handle.item : null);
    } else {
      const isBox = tool === 'keep-out' || tool === 'fence';
      if (isBox && view.up !== 1) return;
      const corners = isBox ? [0, ROOM_HEIGHT_M].map(z => [start[0], start[1], z]) : [start.slice()];
      editor.add(tool, corners);
      points = corners.slice(-1);
    }
    this.drag = {points, from: points.map(p => p.map(Number)), start, isRemembered: tool !== 'select'};
  }

  /**
   * @param {RoomView} view
   * @param {PointerEvent} event
   */
  move(view, {offsetX, offsetY}) {
    const {drag, editor} = this;
    if (!drag || !editor.draft || drag.points.length === 0) return;
    const step = view.placeAt([offsetX, offsetY], drag.start).map((value, axis) => value - drag.start[axis]);
    if (!drag.isRemembered && 100 * Math.hypot(...step) * view.scale < 4) return;  // A tap only selects.
    if (!drag.isRemembered) editor.draft.remember();
    drag.isRemembered = true;
    drag.points.forEach((point, i) => Sketch.shift(point, drag.from[i], step, [view.across, view.up]));
    editor.changed();
  }

  release() {
    const {drag, editor} = this;
    this.drag = null;
    const {min, max} = (editor.selected() || {}).entry || {};
    if (!drag || !drag.isRemembered || !min || !max) return;
    for (const axis of [0, 1, 2]) [min[axis], max[axis]] = [min[axis], max[axis]].sort((a, b) => Number(a) - Number(b));
    field('tool').value = 'select';
    editor.changed();
  }

  /**
   * @param {Value[]} point
   * @param {number[]} from
   * @param {number[]} step
   * @param {number[]} axes
   */
  static shift(point, from, step, axes) {
    for (const axis of axes) point[axis] = Math.round(100 * (from[axis] + step[axis])) / 100;
  }

  /**
   * @param {RoomView} view
   * @param {KeyboardEvent} event
   */
  nudge(view, event) {
    const {draft} = this.editor;
    const item = this.editor.selected();
    const arrow = ['ArrowLeft', 'ArrowRight', 'ArrowDown', 'ArrowUp'].indexOf(event.key);
    if (event.key === 'Delete') this.editor.remove();
    if (!draft || !item || arrow < 0) return;
    event.preventDefault();
    draft.remember();
    const step = Array(3).fill(arrow % 2 === 0 ? -NUDGE_M : NUDGE_M);
    for (const point of draft.pointsOf(item.entry)) {
      Sketch.shift(point, point.map(Number), step, [arrow < 2 ? view.across : view.up]);
    }
    this.editor.changed();
  }

  /**
   * @param {RoomView} view
   * @param {Draft} draft
   * @param {Item} item
   */
  drawItem(view, draft, item) {
    const {kind, key, entry} = item;
    const points = draft.pointsOf(entry);
    const places = points.map(point => centimetres(point.map(Number)));
    const place = places[places.length - 1];
    if (!place) return;
    const isSelected = this.editor.isSelected(item);
    if (kind === 'waypoint') {
      const isWrong = this.editor.findings.some(({waypoint}) => waypoint === key);
      const colour = isWrong ? COLOURS.alarm : isSelected ? COLOURS.drone : COLOURS.trail;
      const yaw = Number(entry.yaw_deg) * Math.PI / 180;
      const [x, y] = view.at(place);
      const ahead = [x + 26 * Math.cos(yaw), y - 26 * Math.sin(yaw)];
      if (view.up === 1 && !isNaN(yaw)) view.line([[x, y], ahead], colour, 3);
      this.handles.push({view, item, points, pixel: view.badge(place, `${Number(key) + 1}`, colour, '#000')});
    } else if (kind === 'place') {
      view.cross(place, `${key}`, isSelected ? COLOURS.drone : COLOURS.feature);
      this.handles.push({view, item, points, pixel: view.at(place)});
    } else if (places.length === 2) {
      const colour = isSelected ? COLOURS.drone : kind === 'fence' ? COLOURS.fence : COLOURS.alarm;
      view.box(places, colour, kind === 'fence' ? [8, 8] : []);
      view.pen.fillStyle = `${COLOURS.alarm}55`;
      if (kind === 'keep-out') view.pen.fill();
      const middle = places[0].map((value, axis) => (value + place[axis]) / 2);
      if (kind === 'keep-out') this.handles.push({view, item, points, pixel: view.at(middle)});
      view.pen.fillStyle = colour;
      places.forEach((corner, i) => {
        const pixel = view.at(corner);
        view.pen.fillRect(pixel[0] - 5, pixel[1] - 5, 10, 10);
        this.handles.push({view, item, points: [points[i]], pixel});
      });
    }
  }

  /** @param {RoomView[]} views */
  draw(views) {
    const {draft, findings} = this.editor;
    this.views = views;
    this.handles = [];
    for (const view of views) {
      for (const {places = []} of findings) {
        const pixels = places.map(place => view.at(centimetres(place)));
        if (pixels.length > 0) view.line([...pixels, [pixels[0][0] + 0.1, pixels[0][1]]], `${COLOURS.fence}88`, 40);
      }
      if (!draft) continue;
      const items = draft.items();
      for (const item of items.filter(({kind}) => kind !== 'waypoint')) this.drawItem(view, draft, item);
      for (const item of items.filter(({kind}) => kind === 'waypoint')) this.drawItem(view, draft, item);
    }
  }
}
