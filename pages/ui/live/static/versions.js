// A/B listening: one player, and a switch among versions of a sound that keeps the place.
import { element, resize, setText } from "./dom.js";

let made = 0;

export function versions(body) {
  const choices = Object.assign(element("div", "", body), { role: "radiogroup", ariaLabel: "Which run to hear" });
  const players = [];
  const group = `ns-versions-${made++}`;
  let heard = 0;

  function hear(place) {
    const [from, to] = [players[heard], players[place]];
    const wasPlaying = from && !from.paused;
    heard = place;
    players.forEach((player, index) => {
      player.hidden = index !== place;
      if (player.hidden) player.pause();
    });
    choices.children[place].firstChild.checked = true;
    if (!from || from === to) return;
    Object.assign(to, { currentTime: from.currentTime, volume: from.volume });
    if (wasPlaying) to.play().catch(() => {}); // a further switch interrupts it
  }

  function makeChoice() {
    const label = element("label");
    Object.assign(element("input", "", label), { type: "radio", name: group });
    element("span", "", label);
    return label;
  }

  function close() {
    for (const player of players.splice(0)) {
      player.pause();
      player.remove();
    }
  }

  return {
    paint({ labels, urls }) {
      resize(choices, labels.length, makeChoice).forEach((label, place) => {
        setText(label.lastChild, labels[place]);
        label.firstChild.onchange = () => hear(place);
      });
      if (urls.join() === players.map((player) => player.dataset.url).join()) return;
      close();
      for (const url of urls) {
        const player = Object.assign(element("audio", "", body), { src: url, controls: true, loop: true });
        player.dataset.url = url;
        players.push(player);
      }
      hear((heard = Math.min(heard, urls.length - 1)));
    },
    close,
  };
}
