package dev.memlend.operator.pool;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Lists by key. A copy shares all that it does not edit with its original. */
final class CopyOnWriteMultimap<V> {
  private Map<String, List<V>> lists;
  private final Set<String> edited = new HashSet<>();

  CopyOnWriteMultimap() {
    lists = new HashMap<>();
  }

  CopyOnWriteMultimap(CopyOnWriteMultimap<V> original) {
    lists = original.lists;
  }

  List<V> get(String key) {
    return lists.getOrDefault(key, List.of());
  }

  Stream<V> all() {
    return lists.values().stream().flatMap(List::stream);
  }

  /** The keys whose lists may differ from the original's. */
  Set<String> edited() {
    return edited;
  }

  void add(String key, V value) {
    own(key).add(value);
  }

  void removeIf(String key, Predicate<V> isGone) {
    own(key).removeIf(isGone);
  }

  /** Ends the editing: the lists are put in order, and cannot be changed afterwards. */
  void freeze(Comparator<V> order) {
    for (String key : edited) {
      lists.computeIfPresent(
          key, (_, list) -> list.isEmpty() ? null : list.stream().sorted(order).toList());
    }
  }

  private List<V> own(String key) {
    if (edited.isEmpty()) {
      lists = new HashMap<>(lists);
    }
    if (edited.add(key)) {
      lists.put(key, new ArrayList<>(get(key)));
    }
    return get(key);
  }
}
