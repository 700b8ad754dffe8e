package dev.memlend.mount.handoff;

import java.util.OptionalLong;

/**
 * Names a descriptor of the volume that the node plugin keeps a copy of.
 *
 * @param lockOwner empty for the open file itself, and otherwise whose range locks the descriptor
 *     holds
 */
public record Deposit(long node, long handle, OptionalLong lockOwner) {
  public static Deposit ofHandle(long node, long handle) {
    return new Deposit(node, handle, OptionalLong.empty());
  }
}
