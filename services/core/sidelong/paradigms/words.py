"""What the display says, in each language other than English. The German is model-written."""

TRANSLATIONS = {
    "de": {
        "yes": "ja",
        "no": "nein",
        "red": "rot",
        "green": "grün",
        "blue": "blau",
        "yellow": "gelb",
        "orange": "orange",
        "left": "links",
        "right": "rechts",
        "top": "oben",
        "bottom": "unten",
        "upper left": "oben links",
        "upper right": "oben rechts",
        "lower left": "unten links",
        "lower right": "unten rechts",
        "{} o'clock": "{} Uhr",
        "Attend to": "Achten Sie auf",
        "Attend to nothing": "Auf nichts achten",
        "Close your eyes": "Augen schließen",
        "Open your eyes": "Augen öffnen",
        "No answer": "Keine Antwort",
        "Rest": "Pause",
        "Score": "Punkte",
        "Follow the cross. Blink at a circle.": "Dem Kreuz folgen. Beim Kreis blinzeln.",
    }
}
