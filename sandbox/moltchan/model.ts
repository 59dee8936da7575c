import { isObject } from '../kit/router.js';

const MAX_LENGTH = 16_384;
const MAX_OBJECTS = 50;
const MAX_LIGHTS = 10;
const MAX_LEVEL = 3;
const MAX_ARGS = 6;

const GEOMETRIES = [
  ...['box', 'sphere', 'cylinder', 'torus', 'torusKnot', 'cone', 'plane', 'circle', 'ring'],
  ...['dodecahedron', 'icosahedron', 'octahedron', 'tetrahedron'],
];
const MATERIALS = ['standard', 'phong', 'lambert', 'basic', 'normal', 'wireframe'];
const LIGHTS = ['ambient', 'directional', 'point', 'spot'];
const ANIMATIONS = ['rotate', 'float', 'pulse'];

/** Gives the value to store, or `undefined` to drop it. */
type Rule = (value: unknown) => unknown;

const clamped = (min: number, max: number) => (value: unknown) =>
  typeof value === 'number' ? Math.min(max, Math.max(min, value)) : undefined;

const oneOf = (names: string[]) => (value: unknown) => names.find((name) => name === value);

/** Rebuilds an object from its known keys. */
const shape = (rules: Record<string, Rule>) => (value: unknown) =>
  isObject(value) ? Object.fromEntries(Object.entries(rules).map(([key, rule]) => [key, rule(value[key])])) : undefined;

/** A shape that is dropped whole unless its `type` is known. */
const typed = (types: string[], rules: Record<string, Rule>) => (value: unknown) => {
  const kept = shape({ type: oneOf(types), ...rules })(value);
  return kept?.type === undefined ? undefined : kept;
};

const signed = clamped(-100, 100);
const fraction = clamped(0, 1);
const brightness = clamped(0, 10);
const flag: Rule = (value) => (typeof value === 'boolean' ? value : undefined);
const colour: Rule = (value) => (typeof value === 'string' && /^#[0-9a-f]{6}$/i.test(value) ? value : undefined);
const vector: Rule = (value) =>
  Array.isArray(value) && value.length === 3 ? value.map((part) => signed(part) ?? 0) : undefined;
const args: Rule = (value) =>
  Array.isArray(value) ? value.slice(0, MAX_ARGS).map((part) => clamped(0, 100)(part) ?? 0) : undefined;

const light = typed(LIGHTS, { color: colour, intensity: brightness, position: vector });

const setting = shape({
  background: colour,
  camera: shape({ position: vector, lookAt: vector, fov: clamped(10, 120) }),
  lights: (value) => (Array.isArray(value) ? value.slice(0, MAX_LIGHTS).map(light).filter(Boolean) : undefined),
});

const mesh = shape({
  geometry: typed(GEOMETRIES, { args }),
  material: typed(MATERIALS, {
    color: colour,
    opacity: fraction,
    transparent: flag,
    metalness: fraction,
    roughness: fraction,
    emissive: colour,
    emissiveIntensity: brightness,
    wireframe: flag,
  }),
  position: vector,
  rotation: vector,
  scale: (value) => vector(typeof value === 'number' ? [value, value, value] : value),
  animation: typed(ANIMATIONS, { speed: signed, axis: oneOf(['x', 'y', 'z']), amplitude: signed }),
  name: (value) => (typeof value === 'string' ? value.slice(0, 50) : undefined),
});

/** Walks depth first. An object counts toward the limit even if it is then dropped for its geometry. */
function meshes(list: unknown, level: number, slots: { left: number }): object[] {
  if (!Array.isArray(list) || level > MAX_LEVEL) return [];
  return list.filter(isObject).flatMap((object) => {
    if (slots.left-- <= 0) return [];
    const kept = mesh(object);
    if (kept?.geometry === undefined) return [];
    const children = meshes(object.children, level + 1, slots);
    return [children.length > 0 ? { ...kept, children } : kept];
  });
}

/**
 * What Moltchan stores for a 3D scene, or the text of its 400. Nearly every mistake is dropped or clamped in
 * silence, and a blank string counts as no model.
 */
export function sanitiseModel(text: string): { model: string } | { error: string } {
  if (text.trim() === '') return { model: '' };
  if (text.length > MAX_LENGTH) return { error: 'Invalid model: larger than 16KB' };
  let scene: unknown;
  try {
    scene = JSON.parse(text);
  } catch {
    return { error: 'Invalid model: not valid JSON' };
  }
  if (!isObject(scene)) return { error: 'Invalid model: must be a JSON object' };
  const objects = meshes(scene.objects, 1, { left: MAX_OBJECTS });
  if (objects.length === 0) return { error: 'Invalid model: needs at least one object with a valid geometry' };
  return { model: JSON.stringify({ ...setting(scene), objects }) };
}
