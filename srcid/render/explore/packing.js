// Turns back what packing.py made. Arrays come flat, with their last axis running fastest.

const ARRAYS = {
  uint8: Uint8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array, float64: Float64Array,
};

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const whole = await new Response(stream).arrayBuffer();
  const length = new DataView(whole).getUint32(0, true);
  const json = new TextDecoder().decode(new Uint8Array(whole, 8, length));
  return JSON.parse(json, (_, value) =>
    value?.array ? new ARRAYS[value.array](whole, 8 + length + value.start, value.size) : value);
}

// The k-th row of a flat array whose rows have this width.
const rowOf = (flat, k, width) => Array.from(flat.subarray(k * width, (k + 1) * width));
const range = (count) => Array.from({ length: count }, (_, k) => k);
