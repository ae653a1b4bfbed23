/* global Chart, COLOURS, element */
/* exported Plots */

/** @typedef {{name: string, key: keyof Sample, colour: string, factor?: number, mean?: number}} Series */
/** @type {{title: string, least: number, most: number, series: Series[]}[]} */
const PLOTS = [
  {title: 'Path error, cm', least: 0, most: 5, series: [{name: '', key: 'error', colour: COLOURS.pink, factor: 100}]},
  {title: 'Height, m', least: 0, most: 1, series: [
    {name: 'flown', key: 'z', colour: COLOURS.trail}, {name: 'wanted', key: 'target_z', colour: COLOURS.dim}]},
  {title: 'Sticks', least: -40, most: 40, series: [
    {name: 'ahead', key: 'forward', colour: COLOURS.trail}, {name: 'left', key: 'left', colour: COLOURS.pink},
    {name: 'up', key: 'up', colour: COLOURS.seen}, {name: 'turn', key: 'turn', colour: COLOURS.fence}]},
  {title: 'Frames per second', least: 0, most: 32, series: [{name: '', key: 'fps', colour: COLOURS.seen}]},
  {title: 'Latency, ms', least: 0, most: 100, series: [
    {name: '', key: 'latency', colour: COLOURS.fence, factor: 1000}]},
  {title: 'Certified, %', least: 0, most: 100, series: [
    {name: '', key: 'certified', colour: COLOURS.feature, factor: 100, mean: 20}]},
];

const LONGEST_JOINED_GAP_S = 1;

/**
 * Unknown values and silences break the line.
 * @param {Sample[]} samples
 * @param {Series} series
 * @param {number} stride
 */
function pointsOf(samples, {key, factor = 1, mean = 1}, stride) {
  const points = [];
  for (let i = samples.length - 1; i >= 0; i -= stride) {
    const recent = samples.slice(Math.max(0, i + 1 - mean), i + 1).map(s => s[key]).filter(v => v !== undefined);
    const sum = recent.reduce((/** @type {number} */ total, value) => total + Number(value), 0);
    const x = samples[i].t;
    if (points.length > 0 && points[points.length - 1].x - x > LONGEST_JOINED_GAP_S * stride) points.push({x, y: NaN});
    points.push({x, y: samples[i][key] === undefined ? NaN : factor * sum / recent.length});
  }
  return points.reverse();
}

class Plots {
  constructor() {
    if (typeof Chart === 'undefined') {
      element('plots').textContent = 'There are no plots, because this tellonav was built without Chart.js.';
      this.charts = /** @type {Chart[]} */ ([]);
      return;
    }
    Object.assign(Chart.defaults, {color: COLOURS.dim, borderColor: COLOURS.grid});
    Object.assign(Chart.defaults.font, {size: 13, family: 'system-ui, sans-serif'});
    this.charts = PLOTS.map(({title, least, most, series}) => {
      const panel = element('plots').appendChild(document.createElement('section'));
      const heading = panel.appendChild(document.createElement('h2'));
      heading.textContent = title;
      for (const {name, colour} of series.filter(s => s.name)) {
        Object.assign(heading.appendChild(document.createElement('span')), {textContent: name}).style.color = colour;
      }
      const canvas = panel.appendChild(document.createElement('div')).appendChild(document.createElement('canvas'));
      return new Chart(canvas, {
        type: 'line',
        data: {datasets: series.map(s => ({data: [], borderColor: s.colour, borderWidth: 2, pointRadius: 0, clip: 2}))},
        options: {
          animation: false, parsing: false, maintainAspectRatio: false, events: [],
          plugins: {legend: {display: false}},
          scales: {
            x: {type: 'linear', ticks: {maxTicksLimit: 6, maxRotation: 0, includeBounds: false, precision: 0}},
            y: {suggestedMin: least, suggestedMax: most, ticks: {maxTicksLimit: 5}},
          },
        },
      });
    });
  }

  /**
   * @param {Sample[]} samples
   * @param {number} from
   * @param {number} to
   */
  show(samples, from, to) {
    const stride = Math.ceil(samples.length / 3000);
    this.charts.forEach((chart, i) => {
      PLOTS[i].series.forEach((series, k) => (chart.data.datasets[k].data = pointsOf(samples, series, stride)));
      Object.assign(chart.options.scales.x, {min: from, max: to});
      chart.update();
    });
  }
}
