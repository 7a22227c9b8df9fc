// Pause and Resume are two buttons, of which one replaces the other. The keyboard's focus should follow.
const BUTTON = ':is([class*="-pause"], [class*="-resume"])[class*="st-key-"] button';

document.addEventListener("click", ({ target }) => {
  const pressed = target.closest?.(BUTTON);
  if (!pressed) return;
  const watcher = new MutationObserver(() => {
    if (!pressed.isConnected && document.activeElement === document.body) document.querySelector(BUTTON)?.focus();
  });
  watcher.observe(document.body, { childList: true, subtree: true });
  setTimeout(() => watcher.disconnect(), 10_000);
});
