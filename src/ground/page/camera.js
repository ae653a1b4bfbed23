/* global COLOURS, element */
/* exported CameraView */

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const VIEW_WIDTH = 2048;
const OUTLINE_DIGITS = 19;

/** What the camera sees: the markers found and expected, over its picture if one is sent. */
class CameraView {
  constructor() {
    /** @type {HTMLCanvasElement | null} */
    this.picture = null;
    /** @type {ImageBitmap | null} A better one, from the control socket. */
    this.frame = null;
  }

  /** @param {Picture | null} picture */
  setPicture(picture) {
    this.picture = picture && document.createElement('canvas');
    if (!picture || !this.picture) return;
    Object.assign(this.picture, {width: picture.width, height: picture.height});
    const pixels = new ImageData(picture.width, picture.height);
    for (let i = 0; i < picture.grey.length; ++i) {
      pixels.data.fill(4 * DIGITS.indexOf(picture.grey[i]), 4 * i, 4 * i + 3);
      pixels.data[4 * i + 3] = 255;
    }
    /** @type {CanvasRenderingContext2D} */ (this.picture.getContext('2d')).putImageData(pixels, 0, 0);
  }

  /** @param {string} view As in docs/telemetry.md; empty for none. */
  draw(view) {
    const numberAt = (/** @type {number} */ at) => 64 * DIGITS.indexOf(view[at]) + DIGITS.indexOf(view[at + 1]);
    const canvas = /** @type {HTMLCanvasElement} */ (element('camera'));
    [canvas.width, canvas.height] = [canvas.clientWidth, canvas.clientHeight].map(side => side * devicePixelRatio);
    const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    const height = view ? Math.max(numberAt(0), 1) : 0.75 * VIEW_WIDTH;
    const scale = Math.min(canvas.width / VIEW_WIDTH, canvas.height / height);
    const pixel = devicePixelRatio / scale;
    pen.setTransform(scale, 0, 0, scale, (canvas.width - scale * VIEW_WIDTH) / 2, (canvas.height - scale * height) / 2);
    pen.rect(0, 0, VIEW_WIDTH, height);
    pen.fill();
    pen.clip();
    pen.globalAlpha = this.frame ? 1 : 0.7;
    const picture = this.frame || this.picture;
    if (picture) pen.drawImage(picture, 0, 0, VIEW_WIDTH, height);
    Object.assign(pen, {globalAlpha: 1, textAlign: 'center', font: `600 ${13 * pixel}px system-ui, sans-serif`});

    const labelled = new Set();
    for (let at = 2; at + OUTLINE_DIGITS <= view.length; at += OUTLINE_DIGITS) {
      const corners = [3, 7, 11, 15].map(i => [0, 2].map(j => numberAt(at + i + j) - VIEW_WIDTH / 2));
      const colour = view[at] === 'f' ? COLOURS.seen : view[at] === 'r' ? COLOURS.pink : COLOURS.fence;
      Object.assign(pen, {strokeStyle: colour, fillStyle: colour, lineWidth: (view[at] === 'e' ? 1 : 3.5) * pixel});
      pen.beginPath();
      for (const [x, y] of corners) pen.lineTo(x, y);
      pen.closePath();
      pen.stroke();
      const id = numberAt(at + 1);
      if (labelled.has(id)) continue;
      labelled.add(id);
      pen.fillText(`${id}`, (corners[0][0] + corners[2][0]) / 2, Math.min(...corners.map(c => c[1])) - 5 * pixel);
    }
  }
}
