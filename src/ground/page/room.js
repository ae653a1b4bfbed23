/* global COLOURS, element */
/* exported drawRoom */

/**
 * What a view must hold, in centimetres.
 * @param {Scene | null} scene
 * @param {number[][]} trail
 */
function extentOf(scene, trail) {
  const points = trail.concat(scene ? scene.fence.concat(scene.markers.map(m => m.slice(1, 4))) : []);
  return [0, 1, 2].map(axis => {
    const values = points.map(p => p[axis]);
    if (scene && scene.features.length > 0) {
      // A few features are always outliers.
      const sorted = scene.features.map(p => p[axis]).sort((a, b) => a - b);
      values.push(sorted[Math.floor(0.03 * sorted.length)], sorted[Math.floor(0.97 * sorted.length)]);
    }
    if (!scene) values.push(...(axis === 2 ? [0, 200] : [-200, 200]));
    const margin = axis === 2 ? 25 : 65;
    return [Math.min(...values) - margin, Math.max(...values) + margin];
  });
}

/** A canvas on which the room is seen with x to the right and one other axis up. */
class RoomView {
  /**
   * @param {string} id
   * @param {number} up
   * @param {number[][]} extent
   */
  constructor(id, up, extent) {
    const canvas = /** @type {HTMLCanvasElement} */ (element(id));
    this.up = up;
    this.size = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = this.size.map(side => side * devicePixelRatio);
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.pen, {lineJoin: 'round', lineCap: 'round', textAlign: 'center', textBaseline: 'middle'});
    const spans = [extent[0], extent[up]];
    this.middle = spans.map(([low, high]) => (low + high) / 2);
    this.scale = Math.min(...spans.map(([low, high], i) => this.size[i] / (high - low)));
  }

  /** @param {number[]} p */
  at(p) {
    return [this.size[0] / 2 + this.scale * (p[0] - this.middle[0]),
      this.size[1] / 2 - this.scale * (p[this.up] - this.middle[1])];
  }

  /**
   * @param {number[][]} pixels
   * @param {string} colour
   * @param {number} width
   * @param {number[]} dashes
   */
  line(pixels, colour, width, dashes = []) {
    Object.assign(this.pen, {strokeStyle: colour, fillStyle: colour, lineWidth: width});
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    for (const [x, y] of pixels) this.pen.lineTo(x, y);
    this.pen.stroke();
  }

  /**
   * @param {number[]} pixel
   * @param {string} text
   * @param {string} colour
   * @param {number} size
   */
  label([x, y], text, colour, size) {
    Object.assign(this.pen, {fillStyle: colour, font: `600 ${size}px system-ui, sans-serif`});
    this.pen.fillText(text, x, y);
  }

  /** @param {Scene} scene */
  drawAreas(scene) {
    COLOURS.areas.forEach((colour, kind) => {
      // One shape for each kind, so that no seam shows between its rectangles.
      this.pen.beginPath();
      for (const [, u0, v0, u1, v1] of scene.areas[this.up - 1].filter(row => row[0] === kind)) {
        const [left, top] = this.at([u0, v1, v1]);
        this.pen.rect(left, top, Math.max(this.scale * (u1 - u0), 2), Math.max(this.scale * (v1 - v0), 2));
      }
      this.pen.fillStyle = colour;
      this.pen.fill();
    });
  }

  drawGrid() {
    if (!(this.scale > 0)) return;
    const step = 100 * 2 ** Math.max(0, Math.ceil(Math.log2(40 / (100 * this.scale))));
    for (const axis of [0, 1]) {
      const first = Math.ceil((this.middle[axis] - this.size[axis] / this.scale / 2) / step);
      for (let i = first; i < first + this.size[axis] / this.scale / step; ++i) {
        const [x, y] = this.at([i * step, i * step, i * step]);
        this.line(axis === 0 ? [[x, 0], [x, this.size[1]]] : [[0, y], [this.size[0], y]], COLOURS.grid, 1);
        if ([x, y][axis] < 12 || [x, y][axis] > this.size[axis] - 12) continue;
        this.label(axis === 0 ? [x, this.size[1] - 9] : [12, y], `${i * step / 100}`, COLOURS.dim, 13);
      }
    }
  }

  /**
   * @param {Scene} scene
   * @param {Status | null} status
   */
  drawScene(scene, status) {
    this.pen.fillStyle = COLOURS.feature;
    for (const [x, y] of scene.features.map(p => this.at(p))) this.pen.fillRect(x - 1, y - 1, 2.5, 2.5);
    const [[left, bottom], [right, top]] = scene.fence.map(p => this.at(p));
    this.line([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]], COLOURS.fence, 2, [8, 8]);

    const seen = new Set((status && status.marker_ids || '').split(' '));
    const isSeen = (/** @type {number[]} */ marker) => seen.has(`${marker[0]}`);
    for (const marker of scene.markers.filter(m => !isSeen(m)).concat(scene.markers.filter(isSeen))) {
      const corners = [[-1, 1], [1, 1], [1, -1], [-1, -1], [-1, 1]].map(
        ([u, v]) => this.at([0, 1, 2].map(i => marker[1 + i] + (u * marker[4 + i] + v * marker[7 + i]) / 2)));
      const colour = isSeen(marker) ? COLOURS.seen : COLOURS.route;
      this.line(corners, colour, isSeen(marker) ? 8 : 4);
      this.pen.fill();
      if (this.up !== 1 || scene.markers.length > 60) continue;
      const [x, y] = this.at(marker.slice(1, 4));
      const facing = [marker[5] * marker[9] - marker[6] * marker[8], marker[6] * marker[7] - marker[4] * marker[9]];
      const length = Math.hypot(...facing);
      const place = length > 0 ? [x - 17 * facing[0] / length, y + 17 * facing[1] / length] : [x, corners[0][1] - 13];
      this.label(place, `${marker[0]}`, isSeen(marker) ? COLOURS.seen : COLOURS.dim, 15);
    }
    this.line(scene.path.map(p => this.at(p)), COLOURS.route, 9);
  }

  /**
   * @param {number[][]} waypoints
   * @param {number | undefined} next From 1.
   */
  drawWaypoints(waypoints, next) {
    const numbers = waypoints.length <= 40 ? waypoints.map((_, i) => waypoints.length - i) : [];
    for (const number of numbers.concat(next && waypoints[next - 1] ? [next] : [])) {
      const pixel = this.at(waypoints[number - 1]);
      this.line([pixel, [pixel[0] + 0.1, pixel[1]]], number === next ? COLOURS.pink : COLOURS.route, 24);
      this.label(pixel, `${number}`, number === next ? '#000' : COLOURS.text, 15);
    }
  }

  /**
   * @param {number[]} position
   * @param {number} yawDeg
   */
  drawDrone(position, yawDeg) {
    const [x, y] = this.at(position);
    const [c, s] = this.up === 1 ? [Math.cos(yawDeg * Math.PI / 180), Math.sin(yawDeg * Math.PI / 180)] : [1, 0];
    const shape = this.up === 1 ? [[22, 0], [-13, 14], [-5, 0], [-13, -14]] : [[16, 3], [-16, 3], [-8, -4], [8, -4]];
    const outline = shape.concat([shape[0]]).map(([u, v]) => [x + c * u - s * v, y - s * u - c * v]);
    this.line(outline, '#000', 6);
    this.line(outline, COLOURS.drone, 2);
    this.pen.fill();
  }
}

/**
 * @param {Scene | null} scene
 * @param {Sample[]} samples
 * @param {Status | null} status
 */
function drawRoom(scene, samples, status) {
  const placeOf = (/** @type {Sample | null} */ s) =>
    s && s.x !== undefined && s.y !== undefined && s.z !== undefined ? [[100 * s.x, 100 * s.y, 100 * s.z]] : [];
  /** @type {number[][]} */
  const trail = [];
  const stride = Math.ceil(samples.length / 2000);
  for (let i = 0; i < samples.length; i += stride) trail.push(...placeOf(samples[i]));
  element('area-key').hidden = !scene || scene.areas[0].length === 0;
  const extent = extentOf(scene, trail.concat(placeOf(status)));
  for (const view of [new RoomView('above', 1, extent), new RoomView('side', 2, extent)]) {
    if (scene) view.drawAreas(scene);
    view.drawGrid();
    if (scene) view.drawScene(scene, status);
    view.line(trail.map(p => view.at(p)), COLOURS.trail, 3);
    if (scene && view.up === 1) view.drawWaypoints(scene.waypoints, status ? status.waypoint : undefined);
    for (const place of placeOf(status)) view.drawDrone(place, status && status.yaw || 0);
  }
}
