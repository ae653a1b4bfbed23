/* global COLOURS, element */
/* exported drawRoom, placeOf, trailOf */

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

/** A canvas on which the room is seen with one axis to the right and another up. */
class RoomView {
  /**
   * @param {string} id
   * @param {number} up
   * @param {number[][]} extent
   * @param {number} across
   */
  constructor(id, up, extent, across = 0) {
    const canvas = /** @type {HTMLCanvasElement} */ (element(id));
    this.up = up;
    this.across = across;
    /** @type {number[][]} */
    this.badges = [];
    this.size = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = this.size.map(side => side * devicePixelRatio);
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.pen, {lineJoin: 'round', lineCap: 'round', textAlign: 'center', textBaseline: 'middle'});
    const spans = [extent[across], extent[up]];
    this.middle = spans.map(([low, high]) => (low + high) / 2);
    this.scale = Math.min(...spans.map(([low, high], i) => this.size[i] / (high - low)));
  }

  /** @param {number[]} p */
  at(p) {
    return [this.size[0] / 2 + this.scale * (p[this.across] - this.middle[0]),
      this.size[1] / 2 - this.scale * (p[this.up] - this.middle[1])];
  }

  /**
   * The place under a pixel, in metres. It keeps the third coordinate of `near`.
   * @param {number[]} pixel
   * @param {number[]} near
   */
  placeAt([x, y], near) {
    const place = near.slice();
    place[this.across] = Math.round(this.middle[0] + (x - this.size[0] / 2) / this.scale) / 100;
    place[this.up] = Math.round(this.middle[1] - (y - this.size[1] / 2) / this.scale) / 100;
    return place;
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

  /**
   * A disc with a number. It stands aside from earlier ones, so that none hides another. Returns its pixel.
   * @param {number[]} place
   * @param {string} text
   * @param {string} colour
   * @param {string} ink
   */
  badge(place, text, colour, ink) {
    const [x, y] = this.at(place);
    let pixel = [x, y];
    for (let i = 0; i < 18 && this.badges.some(([u, v]) => Math.hypot(u - pixel[0], v - pixel[1]) < 22); ++i) {
      const [radius, angle] = i < 6 ? [25, i * Math.PI / 3] : [50, i * Math.PI / 6];
      pixel = [x + radius * Math.cos(angle), y - radius * Math.sin(angle)];
    }
    this.badges.push(pixel);
    this.pen.globalCompositeOperation = 'destination-over';
    this.line([[x, y], pixel], colour, 2);
    this.pen.globalCompositeOperation = 'source-over';
    this.line([pixel, [pixel[0] + 0.1, pixel[1]]], colour, 24);
    this.label(pixel, text, ink, text.length > 2 ? 12 : 15);
    return pixel;
  }

  /**
   * @param {number[][]} corners Two opposite ones.
   * @param {string} colour
   * @param {number[]} dashes
   */
  box(corners, colour, dashes = []) {
    const [[left, bottom], [right, top]] = corners.map(p => this.at(p));
    this.line([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]], colour, 2, dashes);
  }

  /**
   * @param {number[]} place
   * @param {string} text
   * @param {string} colour
   */
  cross(place, text, colour) {
    const [x, y] = this.at(place);
    for (const side of [-7, 7]) this.line([[x - 7, y + side], [x + 7, y - side]], colour, 3);
    this.label([x, y + 24], text, colour, 13);
  }

  /** @param {Scene} scene */
  drawAreas(scene) {
    if (this.across !== 0) return;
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
    if (scene.fence.length > 0) this.box(scene.fence, COLOURS.fence, [8, 8]);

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
  }

  /**
   * @param {Scene | null} scene
   * @param {Status | null} status
   * @param {boolean} showsRoute
   */
  drawBackground(scene, status, showsRoute) {
    if (scene) this.drawAreas(scene);
    this.drawGrid();
    if (scene) this.drawScene(scene, status);
    if (scene && showsRoute) this.line(scene.path.map(p => this.at(p)), COLOURS.route, 9);
  }

  /**
   * @param {number[][]} waypoints
   * @param {number | undefined} next From 1.
   */
  drawWaypoints(waypoints, next) {
    waypoints.forEach((place, i) => {
      if (i + 1 === next) this.badge(place, `${next}`, COLOURS.pink, '#000');
      else if (waypoints.length <= 40) this.badge(place, `${i + 1}`, COLOURS.route, COLOURS.text);
    });
  }

  /** @param {Status} status */
  drawFlight(status) {
    const {goal_x: x, goal_y: y, goal_z: z, last_seen: seen, state} = status;
    for (const goal of placeOf({t: 0, x, y, z})) this.cross(goal, 'goal', COLOURS.pink);
    const isLost = state === 'blind' || status.x === undefined;
    for (const place of isLost && seen ? placeOf(seen) : []) this.cross(place, 'last seen', COLOURS.alarm);
    for (const place of placeOf(status)) this.drawDrone(place, status.yaw || 0);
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
 * A list of one place in centimetres, or of none.
 * @param {Sample | null} s
 */
function placeOf(s) {
  return s && s.x !== undefined && s.y !== undefined && s.z !== undefined ? [[100 * s.x, 100 * s.y, 100 * s.z]] : [];
}

/** @param {Sample[]} samples */
function trailOf(samples) {
  /** @type {number[][]} */
  const trail = [];
  const stride = Math.ceil(samples.length / 2000);
  for (let i = 0; i < samples.length; i += stride) trail.push(...placeOf(samples[i]));
  return trail;
}

/**
 * Returns the views from above and from the side.
 * @param {RoomPicture} picture
 */
function drawRoom({scene, showsRoute, trail, status, plan = [], places = [], extent}) {
  element('area-key').hidden = !scene || scene.areas[0].length === 0;
  const bounds = extent || extentOf(scene, trail.concat(placeOf(status)));
  const views = [new RoomView('above', 1, bounds), new RoomView('side', 2, bounds)];
  for (const view of views) {
    view.drawBackground(scene, status, showsRoute);
    view.line(trail.map(p => view.at(p)), COLOURS.trail, 3);
    view.line(plan.map(p => view.at(p)), COLOURS.pink, 3, [6, 6]);
    for (const end of plan.slice(-1)) view.cross(end, '', COLOURS.pink);
    if (view.up === 1) {
      for (const {name, position} of places) view.cross(position.map(value => 100 * value), name, COLOURS.feature);
      if (scene && showsRoute) view.drawWaypoints(scene.waypoints, status ? status.waypoint : undefined);
    }
    if (status) view.drawFlight(status);
  }
  return views;
}
