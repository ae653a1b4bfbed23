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
  heading: string;
  tone: string;
  activity: string;
  task?: string;
  returning: boolean;
  /** The flight follows no route. */
  is_live: boolean;
  route_is_known: boolean;
  trail_from: number;
  last_seen?: Sample;
  goal_x?: number;
  goal_y?: number;
  goal_z?: number;
  phase?: string;
  headings?: number;
  roll_share?: number;
  pitch_share?: number;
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

/** What a view of the room shows. Its points are in centimetres. */
interface RoomPicture {
  scene: Scene | null;
  showsRoute: boolean;
  trail: number[][];
  status: Status | null;
  plan?: number[][];
  places?: NamedPlace[];
  volumes?: Volume[];
  extent?: number[][];
}

// What the jobs of docs/ground.md give, in metres.

interface Answer {
  ok: boolean;
  message: string;
  [key: string]: any;
}

interface NamedPlace {
  name: string;
  position: number[];
}

interface Volume {
  kind: number;
  min: number[];
  max: number[];
}

interface Finding {
  level: string;
  text: string;
  places?: number[][];
  waypoint?: number;
}

type Value = string | number;

/** A waypoint, a place or a box, with the keys of its file. */
interface Entry {
  position?: Value[];
  place?: string;
  circle?: { centre?: Value[]; center?: Value[] };
  spline?: Value[][];
  min?: Value[];
  max?: Value[];
  look_at?: Value[];
  yaw_deg?: Value;
  hold_s?: Value;
  speed?: Value;
  photo?: string;
  scan?: string;
  on_failure?: string;
}

interface DraftRoute {
  waypoints?: Entry[];
  fence?: Entry;
}

interface DraftMap {
  fence?: Entry;
  keep_out?: Entry[];
  places?: Record<string, Entry>;
}

interface Item {
  kind: 'waypoint' | 'place' | 'keep-out' | 'fence';
  key: string | number;
  entry: Entry;
}

interface RoundDrawing {
  scene: Scene | null;
  photos: { position: number[]; direction: number[] }[];
  labels: { position: number[]; from?: number[]; kind: string }[];
}

/** Debian's three.js has no types. */
declare const THREE: any;

/** As much of Chart.js as the pages use. */
declare class Chart {
  static defaults: { color: string; borderColor: string; font: { size: number; family: string } };
  constructor(canvas: HTMLCanvasElement, configuration: object);
  data: { datasets: { data: { x: number; y: number }[] }[] };
  options: { scales: { x: { min: number; max: number } } };
  update(): void;
}
