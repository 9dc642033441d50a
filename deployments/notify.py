"""An example automation: post to a webhook whenever a line exceeds its target.

PREFECT_API_URL=http://127.0.0.1:4200/api python deployments/notify.py https://chat.example.com/hooks/...
"""

import sys

from prefect.automations import Automation, EventTrigger, Posture, SendNotification
from prefect.blocks.notifications import CustomWebhookNotificationBlock

from piperel.tasks.announce.events import TARGET_EXCEEDED

NAME = "piperel-target-exceeded"


def main(url: str) -> None:
    webhook = CustomWebhookNotificationBlock(name=NAME, url=url, json_data={"text": "{{subject}}\n{{body}}"})
    notification = SendNotification(
        block_document_id=webhook.save(NAME, overwrite=True),
        subject="{{ event.payload.line }} exceeds its target",
        body=(
            "{{ event.payload.verdict }}\nDigs: {{ event.payload.digs }}\n"
            "Report: {{ event.payload.report_url or event.payload.report }}"
        ),
    )
    trigger = EventTrigger(expect={TARGET_EXCEEDED}, for_each={"prefect.resource.id"}, posture=Posture.Reactive)
    automation = Automation(name=NAME, trigger=trigger, actions=[notification])
    try:
        automation.id = Automation.read(name=NAME).id
    except ValueError:
        automation.create()
    else:
        automation.update()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
