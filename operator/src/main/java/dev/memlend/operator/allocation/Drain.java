package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Recipient;
import dev.memlend.operator.allocation.GrantTable.Donor;
import java.util.List;
import java.util.stream.IntStream;

/** Has the donors that are leaving lend only what the others have no room for. */
final class Drain {
  private final GrantTable table;
  private final List<Donor> leaving;

  /** From here on the leaving donors count as having nothing to lend. */
  Drain(GrantTable table) {
    this.table = table;
    leaving = table.leaving();
    leaving.forEach(donor -> table.setUsable(donor, 0));
  }

  /** Lets them lend just enough for this many slabs to fit the pool, first those that they hold. */
  void makeRoomFor(long slabs) {
    if (leaving.isEmpty()) {
      return;
    }
    long needed = Math.max(0, slabs - table.usableSlabs());
    int[] kept =
        FairDivision.divide(
            needed,
            leaving.stream()
                .map(donor -> Recipient.upTo((int) Math.min(donor.granted(), donor.offered())))
                .toList());
    int[] added =
        FairDivision.divide(
            needed - IntStream.of(kept).asLongStream().sum(),
            IntStream.range(0, kept.length)
                .mapToObj(i -> new Recipient(kept[i], leaving.get(i).offered() - kept[i], 1))
                .toList());
    for (int i = 0; i < kept.length; i++) {
      table.setUsable(leaving.get(i), kept[i] + added[i]);
    }
  }
}
