/* global drawRoom, element, Plots, showEvents */

function showReport() {
  /** @type {Snapshot} */
  const {scene = null, events = [], samples} = JSON.parse(element('data').textContent || '');
  showEvents(events);
  if (samples.length > 0) new Plots().show(samples, samples[0].t, samples[samples.length - 1].t);
  const draw = () => drawRoom(scene, samples, null);
  addEventListener('resize', draw);
  draw();
}

showReport();
