package dev.memlend.sidecar.recovery;

import dev.memlend.mount.FuseDevice;
import dev.memlend.mount.handoff.StoredFd;
import java.util.List;
import java.util.Map;

/**
 * All that a sidecar is handed.
 *
 * @param connectionId tells whether saved state belongs to this connection
 * @param descriptors what its predecessor had open
 * @param requests those that came while no sidecar was there
 */
public record HandoffState(
    FuseDevice device,
    long connectionId,
    Map<StoredFd, Integer> descriptors,
    List<byte[]> requests) {}
