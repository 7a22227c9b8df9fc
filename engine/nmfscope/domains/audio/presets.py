"""The named settings and the samples of recordings."""

from dataclasses import replace

import numpy as np

from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.kind import AS_IN_THE_PAPER, RECOMMENDED, Presets, Sample, from_paper

MINIMUM_VOLUME = "Minimum volume"
PRESETS: Presets = {
    RECOMMENDED: {"algorithm": "mue", "beta": 1.0, "init": "nndsvda"},
    MINIMUM_VOLUME: {"algorithm": "minvol-mme", "init": "nndsvda", "volume_weight": 1.0, "max_iter": 300},
    AS_IN_THE_PAPER: {**from_paper(1.0, 200), "algorithm": "minvol-mme", "volume_weight": 0.7},
}

_RENDERED = "Rendered, not recorded: FluidSynth with the Fluid R3 soundfont by Frank Wen (MIT licence)."
TRIO_SOLOS = (0, 4), (4.5, 8.5), (9, 13)  # in seconds, where each stem plays alone


def _with_solos(data: AudioData) -> AudioData:
    assert data.waveform is not None
    solos = np.clip(np.array(TRIO_SOLOS) - data.offset, 0, len(data.waveform) / data.rate)
    are_heard = len(solos) == len(data.stem_names) and (np.diff(solos) > 0.5).all()
    return replace(data, solo_seconds=solos) if are_heard and not data.solo_names else data


SAMPLES = {
    "piano": Sample(
        "Mary had a little lamb",
        "A piano plays the tune on four notes: C4, D4, E4 and G4.",
        f"A traditional tune. {_RENDERED}",
        rank=5,
        files=("piano.flac",),
    ),
    "trio": Sample(
        "Drums, bass and flute",
        "Each instrument plays alone for four seconds, and then all three together. The true stems are included.",
        f"Written for NMF Scope (MIT licence). {_RENDERED}",
        rank=12,
        files=("trio/drums.flac", "trio/bass.flac", "trio/flute.flac"),
        finish=_with_solos,
    ),
    "band": Sample(
        "A small band",
        "Drums with a bass, an organ and a clarinet. The true stems are included.",
        f"Written for NMF Scope (MIT licence). {_RENDERED}",
        rank=16,
        files=("band/drums.flac", "band/rest.flac"),
    ),
    "kit": Sample(
        "A drum groove",
        "Four bars on kick, snare and hi-hat. The true stems are included.",
        f"Written for NMF Scope (MIT licence). {_RENDERED}",
        rank=3,
        files=("kit/kick.flac", "kit/snare.flac", "kit/cymbals.flac"),
    ),
    "speech": Sample(
        "A voice and a fan",
        "A sentence of Jane Austen's, beside a fan that is as loud as the reader. The true stems are included.",
        "The voice is from LibriVox (public domain), by way of CMU PocketSphinx's test data. The fan is generated.",
        rank=16,
        files=("speech/speech.flac", "speech/noise.flac"),
    ),
}
