// The plugs as dots, and each link in the colour of what its receiver says of it.
import { cleared, isOn, isTroubled } from "./format.js";

const HEALTH = { "+": "fresh", ".": "idle", "-": "gone", x: "shunned" };
const MOST_IN_A_RING = 60;
// More lines than this are a blur that only takes long to draw.
const MOST_LINES = 600;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export class Graph {
  constructor(canvas, senders) {
    this.canvas = canvas;
    this.senders = senders;
    this.places = [];
  }

  plugAt(x, y) {
    const distances = this.places.map((place) => Math.hypot(place.x - x, place.y - y));
    const nearest = Math.min(...distances);
    return nearest < 16 ? distances.indexOf(nearest) : -1;
  }

  // With a plug chosen, only its own links are drawn. Returns how many links have each health.
  draw(plugs, chosen) {
    const surface = cleared(this.canvas);
    const radius = this.#place(surface.width, surface.height);
    const links = { idle: [], fresh: [], gone: [], shunned: [] };
    plugs.forEach((plug, receiver) => {
      [...(plug.links ?? "")].forEach((sign, slot) => {
        links[HEALTH[sign]].push([this.senders[receiver][slot], receiver]);
      });
    });
    const counts = {};
    for (const [health, all] of Object.entries(links)) {
      this.#drawLinks(surface, health, chosen < 0 ? all : all.filter((ends) => ends.includes(chosen)));
      counts[health] = all.length;
    }
    plugs.forEach((plug, index) => {
      const own = index === chosen ? radius + 4 : isTroubled(plug) ? Math.max(radius, 4) : radius;
      this.#drawPlug(surface, plug, this.places[index], own);
    });
    return counts;
  }

  // A ring, or for many plugs a sunflower's spiral. Returns the radius of a dot.
  #place(width, height) {
    const plugs = this.senders.length;
    const [across, down] = [Math.min(width, height * 1.4) / 2 - 14, height / 2 - 14];
    const ring = plugs <= MOST_IN_A_RING;
    this.places = this.senders.map((_, index) => {
      const angle = index * (ring ? (2 * Math.PI) / plugs : GOLDEN_ANGLE);
      const out = ring ? 1 : Math.sqrt((index + 0.5) / plugs);
      return {
        x: width / 2 + across * out * Math.sin(angle),
        y: height / 2 - down * out * Math.cos(angle),
      };
    });
    return Math.min(8, ring ? (down * 2.2) / plugs : (down * 0.6) / Math.sqrt(plugs));
  }

  #drawLinks({ pen, colour }, health, links) {
    const sound = health === "fresh" || health === "idle";
    pen.strokeStyle = colour(health);
    pen.lineWidth = sound || links.length > 40 ? 1 : 1.75;
    const drawn = Math.min(links.length, MOST_LINES);
    pen.globalAlpha = Math.min(1, (sound ? 3 : 6) / Math.sqrt(drawn));
    for (let line = 0; line < drawn; line++) {
      pen.beginPath();
      for (const end of links[Math.floor((line * links.length) / drawn)]) {
        pen.lineTo(this.places[end].x, this.places[end].y);
      }
      pen.stroke();
    }
    pen.globalAlpha = 1;
  }

  #drawPlug({ pen, colour }, plug, { x, y }, radius) {
    const online = plug.state === "online";
    pen.fillStyle = colour(!online ? "card" : plug.faults.length ? "bad" : isOn(plug) ? "on" : "off");
    pen.strokeStyle = colour(online ? "card" : "bad");
    pen.lineWidth = Math.min(2, radius / 2);
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
    pen.fill();
    if (!online) pen.stroke();
  }
}
