/*
 * tracer PROGRAM: runs Genode's core on Linux, and tells where its components crash.
 *
 * On base-linux each component is a process. Its log names the signal that has ended it, but neither the component nor
 * an address. So this program watches all processes through ptrace, which stops them only when they get a signal or
 * start a thread, and writes a line of tab-separated fields to descriptor 3 for each fault:
 *
 *   instruction pointer, word on top of the stack, name of the process, line of its map that holds the instruction
 *
 * Where ptrace is forbidden, the program just runs. The exit status is that of the program.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { REPORTS = 3, CANNOT_START = 127 };

/* Reads the first line, or the line of a memory map that holds `address`. Tabs and line ends become spaces. */
static void read_proc(pid_t thread, const char *name, const unsigned long *address, char *line, int size) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/%s", thread, name);
  FILE *file = fopen(path, "r");
  unsigned long from, to;
  int found = 0;
  while (file && !found && fgets(line, size, file))
    found = !address || (sscanf(line, "%lx-%lx", &from, &to) == 2 && from <= *address && *address < to);
  if (file) fclose(file);
  if (!found) *line = 0;
  for (; *line; line++)
    if (*line == '\t' || *line == '\n') *line = ' ';
}

static void report(pid_t thread, int number) {
  static pid_t last_thread;
  static unsigned long last_ip;
  siginfo_t info;
  char registers[256], name[512], mapping[4400];
  unsigned long sp, ip;

  if (number != SIGSEGV && number != SIGILL && number != SIGBUS && number != SIGFPE) return;
  /* A signal that another process has sent says nothing about the code. */
  if (ptrace(PTRACE_GETSIGINFO, thread, 0, &info) != 0 || info.si_code <= 0) return;
  /* This file has the two registers in the same form on every processor. */
  read_proc(thread, "syscall", NULL, registers, sizeof registers);
  if (sscanf(registers, "-1 %lx %lx", &sp, &ip) != 2) return;
  /* Genode's handler lets the instruction fault a second time, to end the process. */
  if (thread == last_thread && ip == last_ip) return;
  last_thread = thread, last_ip = ip;
  read_proc(thread, "cmdline", NULL, name, sizeof name);
  read_proc(thread, "maps", &ip, mapping, sizeof mapping);
  dprintf(REPORTS, "%lx\t%lx\t%s\t%s\n", ip, ptrace(PTRACE_PEEKDATA, thread, sp, 0), name, mapping);
}

static void end_like(int status) {
  if (WIFEXITED(status)) exit(WEXITSTATUS(status));
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  signal(WTERMSIG(status), SIG_DFL);
  raise(WTERMSIG(status));
  exit(128 + WTERMSIG(status));
}

int main(int count, char **words) {
  int gate[2], status;
  char nothing;

  if (count < 2) return 0;
  fcntl(REPORTS, F_SETFD, FD_CLOEXEC);
  const pid_t program = pipe2(gate, O_CLOEXEC) == 0 ? fork() : -1;
  if (program < 0) return perror("fork"), CANNOT_START;
  if (program == 0) {
    /* The gate closes once the parent has attached, so no process escapes it. */
    close(gate[1]);
    while (read(gate[0], &nothing, 1) < 0 && errno == EINTR) {}
    execv(words[1], words + 1);
    perror(words[1]);
    return CANNOT_START;
  }
  ptrace(PTRACE_SEIZE, program, 0, PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK | PTRACE_O_TRACECLONE);
  close(gate[1]);

  for (pid_t thread; (thread = waitpid(-1, &status, __WALL)) > 0 || errno == EINTR;) {
    if (thread <= 0) continue;
    if (!WIFSTOPPED(status)) {
      if (thread == program) end_like(status);
      continue;
    }
    const int number = WSTOPSIG(status), event = status >> 16;
    if (!event) report(thread, number);
    /* A process that a signal has stopped has to stay so. */
    const int stays = event == PTRACE_EVENT_STOP && number != SIGTRAP;
    ptrace(stays ? PTRACE_LISTEN : PTRACE_CONT, thread, 0, (long)(event ? 0 : number));
  }
  return 1;
}
