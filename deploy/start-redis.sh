#!/bin/sh
# Redis ignores `requirepass` once it has an ACL file, so the password goes into that file.
# The bridges' accounts in it are kept.
set -eu
umask 077
touch users.acl
hash=$(printf %s "${REDIS_PASSWORD:?Set REDIS_PASSWORD}" | sha256sum | cut -d ' ' -f 1)
{
  echo "user default on #$hash ~* &* +@all"
  grep -v '^user default ' users.acl || true
} >users.new
mv users.new users.acl
exec redis-server "$(dirname "$0")/redis.conf" "$@"
