package dev.memlend.sidecar.recovery;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import java.io.ByteArrayOutputStream;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Each node's list of names, newest first. A long name continues in further slots.
 *
 * <pre>
 * | 0 zero | 4 not ours | 8 next link u32 | 12 next piece u32 | 16 parent u64 | 24 length u8 | 25 piece of the name |
 * </pre>
 */
final class LinkLists {
  /** A file that is used under more names than this has the oldest looked up again. */
  private static final int MAX_LINKS = 8;

  private static final int NEXT_LINK = 8;
  private static final int NEXT_PIECE = 12;
  private static final int PARENT = 16;
  private static final int LENGTH = 24;
  private static final int PIECE = 25;
  private static final int PIECE_BYTES = Slots.BYTES - PIECE;

  private final Slots slots;
  private final int headField;

  LinkLists(Slots slots, int headField) {
    this.slots = slots;
    this.headField = headField;
  }

  List<Link> of(int node) {
    var links = new ArrayList<Link>(1);
    for (int slot = slots.getInt(node, headField);
        slot != Slots.NONE;
        slot = slots.getInt(slot, NEXT_LINK)) {
      links.add(read(slot));
    }
    return links;
  }

  @Nullable Link newest(int node) {
    int slot = slots.getInt(node, headField);
    return slot == Slots.NONE ? null : read(slot);
  }

  /** Ends the list at the first name that a predecessor with a full disk had only in memory. */
  void dropUnsaved(int node) {
    int owner = node;
    int field = headField;
    for (int slot = slots.getInt(owner, field);
        slot != Slots.NONE;
        slot = slots.getInt(owner, field)) {
      for (int piece = slot; piece != Slots.NONE; piece = slots.getInt(piece, NEXT_PIECE)) {
        if (piece > slots.last()) {
          slots.publishInt(owner, field, Slots.NONE);
          return;
        }
      }
      owner = slot;
      field = NEXT_LINK;
    }
  }

  void putFirst(int node, Link link) throws ErrnoException {
    var links = of(node);
    int position = links.indexOf(link);
    if (position == 0) {
      return;
    }
    int slot = write(link);
    slots.setInt(slot, NEXT_LINK, slots.getInt(node, headField));
    slots.publishInt(node, headField, slot);
    if (position > 0 || links.size() == MAX_LINKS) {
      removeAt(node, position > 0 ? position + 1 : MAX_LINKS);
    }
  }

  void remove(int node, Link link) {
    int position = of(node).indexOf(link);
    if (position >= 0) {
      removeAt(node, position);
    }
  }

  void clear(int node) {
    while (slots.getInt(node, headField) != Slots.NONE) {
      removeAt(node, 0);
    }
  }

  void markSlots(int node, BitSet used) {
    for (int slot = slots.getInt(node, headField);
        slot != Slots.NONE;
        slot = slots.getInt(slot, NEXT_LINK)) {
      for (int piece = slot; piece != Slots.NONE; piece = slots.getInt(piece, NEXT_PIECE)) {
        used.set(piece);
      }
    }
  }

  private void removeAt(int node, int position) {
    int owner = node;
    int field = headField;
    for (int i = 0; i < position; i++) {
      owner = slots.getInt(owner, field);
      field = NEXT_LINK;
    }
    int slot = slots.getInt(owner, field);
    slots.publishInt(owner, field, slots.getInt(slot, NEXT_LINK));
    freePieces(slot);
  }

  private void freePieces(int first) {
    for (int piece = first; piece != Slots.NONE; piece = slots.getInt(piece, NEXT_PIECE)) {
      slots.free(piece);
    }
  }

  private Link read(int slot) {
    var name = new ByteArrayOutputStream(PIECE_BYTES);
    for (int piece = slot; piece != Slots.NONE; piece = slots.getInt(piece, NEXT_PIECE)) {
      name.writeBytes(
          slots
              .bytes(piece, PIECE, slots.bytes(piece, LENGTH, 1).get(JAVA_BYTE, 0))
              .toArray(JAVA_BYTE));
    }
    return new Link(slots.getLong(slot, PARENT), Name.of(name.toByteArray()));
  }

  private int write(Link link) throws ErrnoException {
    byte[] name = link.name().bytes();
    int first = Slots.NONE;
    try {
      for (int start = (name.length - 1) / PIECE_BYTES * PIECE_BYTES;
          start >= 0;
          start -= PIECE_BYTES) {
        int piece = slots.allocate();
        int length = Math.min(PIECE_BYTES, name.length - start);
        slots.setInt(piece, NEXT_PIECE, first);
        slots.bytes(piece, LENGTH, 1).set(JAVA_BYTE, 0, (byte) length);
        MemorySegment.copy(name, start, slots.bytes(piece, PIECE, length), JAVA_BYTE, 0, length);
        first = piece;
      }
    } catch (ErrnoException full) {
      freePieces(first);
      throw full;
    }
    slots.setLong(first, PARENT, link.parent());
    return first;
  }
}
