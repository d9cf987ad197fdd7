import { setImmediate } from "node:timers/promises";
import TinyQueue from "tinyqueue";

/** Simulated time. One event runs at a time, in an order that the seed alone decides. */
export class World {
  nowMs = Date.UTC(2026, 5, 1);
  /** How often each kind of fault has happened. */
  fired = new Map();
  /** Set by the nemesis. It is asked at each step of the protocol whether a fault strikes there. */
  strike = (_process, _step) => undefined;
  log = () => {};
  events = new TinyQueue([], (a, b) => a.atMs - b.atMs || a.order - b.order);
  order = 0;

  constructor(random) {
    this.random = random;
  }

  after(ms, act) {
    const event = { atMs: this.nowMs + Math.max(0, Math.ceil(ms)), order: this.order++, act };
    this.events.push(event);
    return event;
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** Mostly quick, and now and then slow enough for other work to overtake. */
  latency() {
    return this.random.chance(0.03) ? this.random.int(20, 400) : this.random.int(1, 6);
  }

  note(fault) {
    this.fired.set(fault, (this.fired.get(fault) ?? 0) + 1);
    this.log(`fault: ${fault}`);
  }

  /** Runs events until the work settles. */
  async run(work) {
    let isOver = false;
    const result = work().finally(() => {
      isOver = true;
    });
    result.catch(() => {});
    for (await setImmediate(); !isOver; ) {
      const event = this.events.pop();
      if (!event.act) continue;
      this.nowMs = event.atMs;
      event.act();
      // Lets every promise that the event resolved run to its next wait.
      await setImmediate();
    }
    return result;
  }
}

/** A process hears nothing while it is frozen, and never again once it is dead. What it has sent still arrives. */
export class Process {
  state = "running";
  missed = [];

  constructor(world, name) {
    this.world = world;
    this.name = name;
    this.clock = { now: () => world.nowMs, sleep: (ms, signal) => this.sleep(ms, signal), yield: () => this.sleep(0) };
  }

  deliver(act) {
    if (this.state === "running") act();
    else if (this.state === "frozen") this.missed.push(act);
  }

  sleep(ms, signal) {
    return new Promise((resolve) => {
      const wake = () => {
        event.act = undefined;
        signal?.removeEventListener("abort", wake);
        this.deliver(resolve);
      };
      const event = this.world.after(ms, wake);
      if (signal?.aborted) wake();
      else signal?.addEventListener("abort", wake);
    });
  }

  /** A request travels, takes effect, and its answer travels back. */
  call(effect) {
    const { world } = this;
    return new Promise((resolve, reject) => {
      const answer = (settle) => (value) => world.after(world.latency(), () => this.deliver(() => settle(value)));
      const arrive = async () => effect();
      this.deliver(() => world.after(world.latency(), () => arrive().then(answer(resolve), answer(reject))));
    });
  }

  kill() {
    if (this.state !== "dead") this.onExit?.();
    this.state = "dead";
  }

  freeze(ms) {
    if (this.state !== "running") return;
    this.state = "frozen";
    this.world.after(ms, () => {
      if (this.state !== "frozen") return;
      this.state = "running";
      for (const act of this.missed.splice(0)) this.world.after(0, () => this.deliver(act));
    });
  }
}
