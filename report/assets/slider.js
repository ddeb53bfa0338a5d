// The slider, which chooses the window that the rest of the page shows.

class WindowSlider {
  /** The chosen window's place in `states`. */
  index = 0;
  #input = byId("slider");
  #listeners = [];

  constructor() {
    this.#input.max = states.length - 1;
    this.#input.value = 0; // a browser may restore it on reloading
    this.#input.addEventListener(
      "input",
      oncePerFrame(() => this.choose(this.#input.valueAsNumber)),
    );
    byId("earlier").addEventListener("click", () => this.choose(this.index - 1));
    byId("later").addEventListener("click", () => this.choose(this.index + 1));
    if (content.kind === "scenarios") this.#input.labels[0].textContent = "Scenario";
    this.onChoice((state) => {
      byId("time").textContent = windows.time[state.window];
      this.#input.setAttribute("aria-valuetext", windows.time[state.window]);
    });
    if (states.length > 1) this.#show();
  }

  get state() {
    return states[this.index];
  }

  /** Calls the listener with the chosen state, now and after every change. */
  onChoice(listener) {
    this.#listeners.push(listener);
    listener(this.state);
  }

  choose(index) {
    if (index === this.index || !states[index]) return;
    this.index = this.#input.value = index;
    for (const listener of this.#listeners) listener(this.state);
  }

  /** Not every window of a long run is on the slider. */
  chooseNearest(window) {
    const distances = states.map((state) => Math.abs(state.window - window));
    this.choose(distances.indexOf(least(distances)));
  }

  #show() {
    reveal("chooser");
    // The track must not shift under the pointer as the label's length changes.
    const longest = greatest(states.map((state) => windows.time[state.window].length));
    byId("time").style.width = `min(${longest}ch, 36vw)`;
    const switches = (state) => content.kind === "run" && state.steps.length > 0;
    const hasProblems = (state) => state.problems.length > 0;
    states.forEach((state, index) => {
      const style = `left:${(100 * index) / (states.length - 1)}%`;
      const kind = hasProblems(state) ? "problem" : switches(state) && "switching";
      if (kind) byId("slider-marks").append(html("i", { class: kind, style }));
    });
    const notes = [
      states.some(switches) && "A tick under the slider marks switching.",
      states.some(hasProblems) && "A triangle marks a limit broken or a window degraded.",
      states.length < windows.time.length &&
        `The slider has ${states.length} of the ${number(windows.time.length, 0)} windows: ` +
          "the extremes of loss, voltage, unbalance and switching; the first that break a limit " +
          "or are degraded; those around the peak loss; and an even spread. " +
          "Totals and charts over time cover every window.",
    ];
    byId("slider-note").textContent = joinGiven(notes, " ");
    byId("slider-note").hidden = !notes.some(Boolean);
  }
}
const slider = states && new WindowSlider();
