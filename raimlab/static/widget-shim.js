// Draws the anywidgets whose state is embedded in the page. It needs no kernel and no network.
document.addEventListener("DOMContentLoaded", () => {
  const embedded = (kind) => [...document.querySelectorAll(`script[type="application/vnd.jupyter.widget-${kind}+json"]`)];
  const saved = Object.assign({}, ...embedded("state").map((tag) => JSON.parse(tag.textContent).state));
  const sheets = new Set();

  function modelFrom(state) {
    const changes = new EventTarget();
    return {
      get: (name) => state[name],
      set(name, value) {
        state[name] = value;
        changes.dispatchEvent(new Event(`change:${name}`));
      },
      on: (event, listener) => changes.addEventListener(event, listener),
      off: (event, listener) => changes.removeEventListener(event, listener),
      save_changes() {},
    };
  }

  embedded("view").forEach(async (view) => {
    const el = document.createElement("div");
    view.before(el);
    try {
      const state = structuredClone(saved[JSON.parse(view.textContent).model_id].state);
      if (!state._esm) throw new Error("it needs a running notebook");
      if (!sheets.has(state._css)) document.head.appendChild(document.createElement("style")).textContent = state._css;
      sheets.add(state._css);
      const module = await import(URL.createObjectURL(new Blob([state._esm], { type: "text/javascript" })));
      module.default.render({ model: modelFrom(state), el });
    } catch (error) {
      el.textContent = `This widget could not be shown: ${error.message}`;
      console.error(error);
    }
  });
});
