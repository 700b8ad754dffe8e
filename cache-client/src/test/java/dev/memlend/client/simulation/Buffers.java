package dev.memlend.client.simulation;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;

/** Native memory for reads and writes. Like the sidecar's, it is reused once a call returns. */
final class Buffers {
  private static final ArrayDeque<MemorySegment> FREE = new ArrayDeque<>();

  /** A buffer, whose cells are garbage before and after. */
  record Loan(MemorySegment whole, MemorySegment memory) implements AutoCloseable {
    Loan {
      spoil(memory);
    }

    @Override
    public void close() {
      spoil(memory);
      FREE.push(whole);
    }
  }

  private Buffers() {}

  static Loan borrow(int cells) {
    var whole = FREE.isEmpty() ? Arena.ofAuto().allocate(Cells.bytes(Cells.MAX)) : FREE.pop();
    return new Loan(whole, whole.asSlice(0, Cells.bytes(cells)));
  }

  private static void spoil(MemorySegment memory) {
    for (int i = 0; i < Cells.count(memory.byteSize()); i++) {
      Cells.put(memory, i, Cells.GARBAGE);
    }
  }
}
