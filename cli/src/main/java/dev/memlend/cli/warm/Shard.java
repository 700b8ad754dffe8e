package dev.memlend.cli.warm;

import dev.memlend.linux.Name;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/** One worker's part of the files. Each finds its own from the names, so none talks to another. */
record Shard(int worker, int workers) {
  /** Large, because readahead runs past a piece's end into another worker's. */
  static final long PIECE_BYTES = 64 << 20;

  record Piece(Name file, long offset, long length) {}

  Shard {
    if (worker < 0 || worker >= workers) {
      throw new IllegalArgumentException("there is no worker " + worker + " among " + workers);
    }
  }

  List<Piece> piecesOf(Name file, long size) {
    var pieces = new ArrayList<Piece>();
    // Mixed, or names that count in steps could all fall to one worker.
    int first = new SplittableRandom(file.latin1().hashCode()).nextInt(workers);
    long offset = Math.floorMod(worker - first, workers) * PIECE_BYTES;
    for (; offset < size; offset += workers * PIECE_BYTES) {
      pieces.add(new Piece(file, offset, Math.min(PIECE_BYTES, size - offset)));
    }
    return pieces;
  }
}
