/* global drawRoom, element, Plots, showDates, showEvents, trailOf */

function showReport() {
  /** @type {Snapshot} */
  const {scene = null, events = [], samples} = JSON.parse(element('data').textContent || '');
  showEvents(events);
  showDates();
  if (samples.length > 0) new Plots().show(samples, samples[0].t, samples[samples.length - 1].t);
  const draw = () => drawRoom({scene, showsRoute: true, trail: trailOf(samples), status: null});
  addEventListener('resize', draw);
  draw();
}

showReport();
