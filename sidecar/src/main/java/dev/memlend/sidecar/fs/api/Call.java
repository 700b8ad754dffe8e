package dev.memlend.sidecar.fs.api;

import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.recovery.Intents;

/**
 * One request of the kernel's.
 *
 * @param id the same when the request is resent
 * @param isResent whether a server that has since died may have worked on it
 * @param node the kernel's name for the file that it is about; for a name, that of the folder
 */
public record Call(
    long id, boolean isResent, long node, int pid, int uid, int gid, Operation operation)
    implements Caller, Intents.Request {}
