/* global append, COLOURS, element, placeOf, THREE */
/* exported SolidView */

/** The room in 3D, in metres. three.js is loaded only when it is first shown. */
class SolidView {
  constructor() {
    this.canvas = /** @type {HTMLCanvasElement} */ (element('solid'));
    /** @type {any} */
    this.renderer = null;
    this.isLoading = false;
    /** @type {Record<string, {source: unknown, object: any}>} */
    this.parts = {};
  }

  /** @param {boolean} isShown */
  show(isShown) {
    this.canvas.hidden = !isShown;
    element('above').hidden = isShown;
    element('show-solid').setAttribute('aria-pressed', `${isShown}`);
    element('view-name').textContent = isShown ? 'Drag to turn' : 'From above, m';
    if (!isShown || this.isLoading) return;
    this.isLoading = true;
    append(document.body, 'script', {src: 'three.js', onload: () => this.start()});
  }

  start() {
    try {
      this.renderer = new THREE.WebGLRenderer({canvas: this.canvas, antialias: true, preserveDrawingBuffer: true});
    } catch (error) {
      this.show(false);
      Object.assign(element('show-solid'), {disabled: true, textContent: '3D needs WebGL'});
      return;
    }
    this.world = new THREE.Scene();
    this.world.background = new THREE.Color('#161d26');
    this.world.add(new THREE.GridHelper(20, 20, COLOURS.grid, COLOURS.grid).rotateX(Math.PI / 2));
    this.world.add(new THREE.AmbientLight('#fff', 0.6));
    this.world.add(new THREE.DirectionalLight('#fff', 0.5).translateX(-1).translateZ(2));
    this.camera = new THREE.PerspectiveCamera(45, 1, 0.1, 200);
    this.camera.up.set(0, 0, 1);
    this.controls = new THREE.OrbitControls(this.camera, this.canvas);
    this.controls.addEventListener('change', () => this.renderer.render(this.world, this.camera));
  }

  /**
   * Makes that part again if its source has changed.
   * @param {string} name
   * @param {unknown} source
   * @param {() => any[]} make
   */
  update(name, source, make) {
    const old = this.parts[name];
    if (old && old.source === source) return;
    for (const child of old ? old.object.children : []) [child.geometry, child.material].forEach(it => it.dispose());
    if (old) this.world.remove(old.object);
    this.parts[name] = {source, object: new THREE.Group()};
    for (const child of make()) this.parts[name].object.add(child);
    this.world.add(this.parts[name].object);
  }

  /** @param {number[][]} points In centimetres. */
  static geometryOf(points) {
    return new THREE.BufferGeometry().setFromPoints(points.map(p => new THREE.Vector3(...p).divideScalar(100)));
  }

  /**
   * @param {number[][]} points
   * @param {string} color
   */
  static line(points, color) {
    return new THREE.Line(SolidView.geometryOf(points), new THREE.LineBasicMaterial({color}));
  }

  /**
   * @param {number[][]} points
   * @param {string} color
   * @param {number} size
   */
  static dots(points, color, size) {
    return new THREE.Points(SolidView.geometryOf(points), new THREE.PointsMaterial({color, size}));
  }

  /** @param {Volume[]} volumes */
  static solids(volumes) {
    return [[1, '#4fb08c', 0.07], [2, '#b6bec7', 0.3], [3, COLOURS.alarm, 0.5]].map(([wanted, color, opacity]) => {
      const boxes = volumes.filter(({kind}) => kind === wanted);
      const material = new THREE.MeshLambertMaterial({color, opacity, transparent: true, depthWrite: false});
      const mesh = new THREE.InstancedMesh(new THREE.BoxBufferGeometry(), material, Math.max(boxes.length, 1));
      boxes.forEach(({min, max}, i) => mesh.setMatrixAt(i, new THREE.Matrix4()
        .makeScale(...max.map((high, axis) => high - min[axis]))
        .setPosition(...max.map((high, axis) => (high + min[axis]) / 2))));
      return Object.assign(mesh, {frustumCulled: false, visible: boxes.length > 0});
    });
  }

  /** @param {Scene} scene */
  static landmarks({markers, features, fence}) {
    const outlines = markers.map(m => SolidView.line([[-1, 1], [1, 1], [1, -1], [-1, -1], [-1, 1]].map(
      ([u, v]) => [0, 1, 2].map(i => m[1 + i] + (u * m[4 + i] + v * m[7 + i]) / 2)), COLOURS.seen));
    const corners = [0, 1, 3, 2, 0, 4, 5, 1, 5, 7, 3, 7, 6, 2, 6, 4].filter(() => fence.length > 0);
    const cage = corners.map(corner => [0, 1, 2].map(axis => fence[(corner >> axis) & 1][axis]));
    return [...outlines, SolidView.dots(features, COLOURS.feature, 0.05), SolidView.line(cage, COLOURS.fence)];
  }

  /**
   * With no daemon to ask, telemetry has only what is seen from above. That is laid on the floor.
   * @param {Scene | null} scene
   */
  static floorPlan(scene) {
    return (scene ? scene.areas[0] : []).map(
      ([kind, x0, y0, x1, y1]) => ({kind, min: [x0 / 100, y0 / 100, 0], max: [x1 / 100, y1 / 100, 0.02]}));
  }

  /** @param {RoomPicture} picture */
  draw({scene, showsRoute, trail, status, plan = [], volumes}) {
    if (this.canvas.hidden || !this.renderer) return;
    if (scene && scene.fence.length > 0 && this.camera.position.length() === 0) {
      const box = new THREE.Box3(...scene.fence.map(p => new THREE.Vector3(...p).divideScalar(100)));
      const reach = box.getSize(new THREE.Vector3()).length();
      this.camera.position.set(-0.9, -0.7, 0.75).multiplyScalar(reach).add(box.getCenter(this.controls.target));
      this.controls.update();
    }
    this.update('landmarks', scene, () => scene ? SolidView.landmarks(scene) : []);
    this.update('space', volumes || scene, () => SolidView.solids(volumes || SolidView.floorPlan(scene)));
    this.update('flight', {}, () => {
      const route = scene && showsRoute ? scene : {path: [], waypoints: []};
      const drone = placeOf(status).map(([x, y, z]) => new THREE.Mesh(
        new THREE.ConeBufferGeometry(0.08, 0.25).rotateZ(((status && status.yaw || 0) - 90) * Math.PI / 180)
          .translate(x / 100, y / 100, z / 100), new THREE.MeshLambertMaterial({color: COLOURS.drone})));
      return [SolidView.line(route.path, COLOURS.dim), SolidView.dots(route.waypoints, COLOURS.dim, 0.25),
        SolidView.line(trail, COLOURS.trail), SolidView.line(plan, COLOURS.pink), ...drone];
    });
    const {clientWidth: width, clientHeight: height} = this.canvas;
    this.renderer.setSize(width * devicePixelRatio, height * devicePixelRatio, false);
    this.camera.aspect = width / Math.max(height, 1);
    this.camera.updateProjectionMatrix();
    this.renderer.render(this.world, this.camera);
  }
}
