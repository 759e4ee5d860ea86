"""On PYTHONPATH, this breaks replication in every node: a successor finds half the records gone."""

import sys

if "run" in sys.orig_argv:
    from tcap_cluster._node import holdings

    sound = holdings.OwnedRange

    def forgetful(context, instance, grant, replica, *rest):
        for key in [key for key in replica.records if key >= 0][::2]:
            del replica.records[key]
        return sound(context, instance, grant, replica, *rest)

    holdings.OwnedRange = forgetful
