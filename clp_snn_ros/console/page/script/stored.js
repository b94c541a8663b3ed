// Choices that this browser keeps. Where storage is forbidden, they last as long as the page.

const values = new Map();

export function stored(key, otherwise) {
  try {
    return values.get(key) ?? JSON.parse(localStorage.getItem(key)) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function store(key, value) {
  values.set(key, value);
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // It is in `values`.
  }
}
