import { alignedGrid } from '../aligned-grid.js';
import { fixedWindowing } from '../fixed.js';
import type { WindowKind } from '../windowing.js';

/** Windows of one length, of which one starts with every slide. They overlap, or leave gaps if the slide is the longer. */
export const SLIDING: WindowKind<'slide' | 'size'> = {
  type: 'sliding',
  sqlName: 'hop',
  lengths: ['slide', 'size'],
  isAligned: true,
  windowing(lengths, alignment, refuse) {
    const { grid, size, slide } = alignedGrid({ ...lengths, slideName: 'slide' }, alignment, refuse);
    return fixedWindowing({
      grid,
      size,
      slide,
      alignment,
      windowsOfPane: (pane) => [Math.floor((pane - size) / slide) + 1, Math.floor(pane / slide)],
      panesOfWindow: (window) => [window * slide, window * slide + size - 1],
    });
  },
};
