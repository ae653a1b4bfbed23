// What ground/station.cpp sends. A field is absent when it is unknown.

interface Sample {
  t: number;
  x?: number;
  y?: number;
  z?: number;
  target_z?: number;
  error?: number;
  forward?: number;
  left?: number;
  up?: number;
  turn?: number;
  fps?: number;
  latency?: number;
  state_code?: number;
  certified?: number;
}

interface Status extends Sample {
  state: string;
  reason?: string;
  blocker?: string;
  message?: string;
  activity?: string;
  view?: string;
  drone_error?: string;
  pose?: string;
  marker_ids?: string;
  yaw?: number;
  waypoint?: number;
  battery?: number;
  temperature?: number;
  drone_age?: number;
  countdown?: number;
  markers?: number;
  features?: number;
}

/** In centimetres. A marker is its id, its centre, its top edge and its right edge. */
interface Scene {
  fence: number[][];
  waypoints: number[][];
  path: number[][];
  markers: number[][];
  features: number[][];
  /** From above and from the side. A row is its kind, as in world/plan_view.h, and two corners. */
  areas: number[][][];
}

interface Picture {
  number: number;
  width: number;
  height: number;
  grey: string;
}

interface FlightEvent {
  t: number;
  kind: string;
  text: string;
}

interface Snapshot {
  age: number;
  ignored: number;
  next: number;
  revision: number;
  latest: Status | null;
  samples: Sample[];
  scene?: Scene | null;
  picture?: Picture | null;
  events?: FlightEvent[];
}

/** As much of Chart.js as the pages use. */
declare class Chart {
  static defaults: { color: string; borderColor: string; font: { size: number; family: string } };
  constructor(canvas: HTMLCanvasElement, configuration: object);
  data: { datasets: { data: { x: number; y: number }[] }[] };
  options: { scales: { x: { min: number; max: number } } };
  update(): void;
}
