package dev.memlend.agent.store.eviction;

/**
 * The access word of {@link HitDensityPolicy}: when a page was last used, and how often it is read.
 * Time is the claim's count of gets and puts, in <em>ticks</em> of 16, so it stands still while the
 * claim is idle. A page's <em>age</em> is the ticks since its last use.
 *
 * <pre>| tick of the last use, 26 bits | frequency class, 4 bits | 0, 2 bits |</pre>
 *
 * <p>Class 0 is never read, and 1 read once. From 2 up, the class is a running mean of the
 * logarithm of the gaps between the page's reads, in which each read halves the weight of those
 * before it.
 */
final class AccessInfo {
  static final int CLASSES = 16;
  static final int TICK_BITS = 26;

  private static final int UNREAD = 0;
  private static final int READ_ONCE = 1;
  private static final int FIRST_WITH_GAP = 2;
  private static final int CLASS_SHIFT = 2;
  private static final int TICK_SHIFT = Integer.SIZE - TICK_BITS;
  private static final int TICK_MASK = (1 << TICK_BITS) - 1;
  private static final int REQUESTS_PER_TICK = 16;

  /** Gets this close together fetch parts of one read. */
  private static final int SAME_READ_TICKS = 4;

  private AccessInfo() {}

  static int tickAt(long requests) {
    return (int) (requests / REQUESTS_PER_TICK) & TICK_MASK;
  }

  /** Wraps after a billion requests, which only makes a forgotten page look recent for a while. */
  static int age(int access, int tick) {
    return ticksBetween(tickOf(access), tick);
  }

  static int tickOf(int access) {
    return access >>> TICK_SHIFT;
  }

  static int ticksBetween(int earlier, int later) {
    return (later - earlier) & TICK_MASK;
  }

  static int classOf(int access) {
    return (access >>> CLASS_SHIFT) & (CLASSES - 1);
  }

  static boolean isReread(int access) {
    return classOf(access) > READ_ONCE;
  }

  static boolean startsNewRead(int access, int tick) {
    return classOf(access) == UNREAD || age(access, tick) >= SAME_READ_TICKS;
  }

  static int afterPut(int access, int tick) {
    return of(tick, classOf(access));
  }

  static int afterRead(int access, int tick) {
    int before = classOf(access);
    int gap = age(access, tick);
    if (before == UNREAD || gap < SAME_READ_TICKS) {
      return of(tick, Math.max(before, READ_ONCE));
    }
    int latest = FIRST_WITH_GAP + (Integer.SIZE - Integer.numberOfLeadingZeros(gap)) / 2;
    // The tick's last bit rounds up half of the time.
    return of(tick, before == READ_ONCE ? latest : (before + latest + (tick & 1)) / 2);
  }

  private static int of(int tick, int frequencyClass) {
    return tick << TICK_SHIFT | frequencyClass << CLASS_SHIFT;
  }
}
